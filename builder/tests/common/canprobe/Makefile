canprobe: $(wildcard *.c)
	$(CC) $(CFLAGS) -Wall -Werror -o $@ $^
