const char *volatile where = __FILE__;

void _start(void)
{
	__asm__("nop");
	while (where)
		;
}
