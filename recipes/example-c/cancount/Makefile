cancount: cancount.c
	$(CC) $(CFLAGS) -Wall -Wextra -o $@ $<
