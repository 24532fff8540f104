/*
 * With 64-bit time on a 32-bit processor, Rust's libc crate still numbers SYS_futex as the call that
 * takes 32-bit time. That would read a time-out's nanoseconds from the high half of its seconds,
 * and every timed wait would end early. The linker sends syscall() here, to choose the right call.
 */
#include <stdarg.h>
#include <sys/syscall.h>

#define FUTEX_WAIT 0
#define FUTEX_WAIT_BITSET 9
#define FUTEX_COMMAND 0x7f

long __real_syscall(long number, ...);

/* An older libc crate passes two words, the second of which is all but never zero. */
static int is_wide(const unsigned long *timeout)
{
	return timeout && timeout[1] == 0 && timeout[2] < 1000000000;
}

long __wrap_syscall(long number, ...)
{
	long arguments[6], command;
	va_list list;

	va_start(list, number);
	for (int i = 0; i < 6; i++)
		arguments[i] = va_arg(list, long);
	va_end(list);

	command = arguments[1] & FUTEX_COMMAND;
	if (number == SYS_futex && (command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET) &&
	    is_wide((const unsigned long *)arguments[3]))
		number = SYS_futex_time64;
	return __real_syscall(number, arguments[0], arguments[1], arguments[2], arguments[3],
			      arguments[4], arguments[5]);
}
