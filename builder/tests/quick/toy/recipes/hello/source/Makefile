CC = false

hello: hello.c
	$(CC) -nostdlib -o $@ $<
