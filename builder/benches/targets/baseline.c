/*
 * The least that a program can do on the autopilot's critical path: wait on five files, read a
 * frame, and write four when it ends a navigation message.
 */
#define _GNU_SOURCE
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define EXTENDED 0x80000000u
#define STAMP_NS 0x8907

struct frame {
	uint32_t id;
	uint8_t length, padding[3], data[8];
};

static int ascending(const void *a, const void *b)
{
	return *(const long *)a - *(const long *)b;
}

int main(int argc, char **argv)
{
	struct { uint16_t family; int index, rest[4]; } address = { AF_CAN, if_nametoindex("can0") };
	uint32_t to_computer[2] = { EXTENDED, EXTENDED | 0x7f << 5 };
	int bus = socket(AF_CAN, SOCK_RAW, 1), cycles = atoi(argv[argc - 1]), missing = 0;
	struct pollfd files[5] = { { bus, POLLIN }, { socket(AF_INET, SOCK_DGRAM, 0), POLLIN },
				   { -1 }, { -1 }, { socket(AF_UNIX, SOCK_DGRAM, 0), POLLIN } };
	long *times = calloc(cycles, sizeof(*times));
	int32_t stamp[2];

	setsockopt(bus, 101, 1, to_computer, sizeof(to_computer));
	ioctl(bus, STAMP_NS, stamp);
	if (bind(bus, (void *)&address, sizeof(address)) ||
	    syscall(SYS_sched_setscheduler, 0, SCHED_FIFO, &(int){ 1 }))
		return 1;

	for (int done = 0; done < cycles;) {
		struct frame in, out = { .length = 4 };
		struct timespec now;

		if (poll(files, 5, 100) < 1 || read(bus, &in, sizeof(in)) < 0)
			continue;
		unsigned kind = in.id >> 19 & 3, source = in.id >> 12 & 0x7f;

		if (source == 1 && kind == 1)
			missing = in.data[0];
		if (source == 1 && kind == 2 && (missing -= in.length) == 0) {
			for (unsigned node = 0x10; node <= 0x13; node++) {
				out.id = EXTENDED | 0x10 << 21 | node << 5 | 1;
				write(bus, &out, sizeof(out));
			}
			clock_gettime(CLOCK_REALTIME, &now);
			ioctl(bus, STAMP_NS, stamp);
			times[done++] = (now.tv_sec - stamp[0]) * 1000000000 + now.tv_nsec - stamp[1];
		}
		if (kind != 0) {
			out.id = (in.id & 0xffe0001f) | 3 << 19 | source << 5;
			out.length = 0;
			write(bus, &out, sizeof(out));
		}
	}
	qsort(times, cycles, sizeof(*times), ascending);
	printf("p50_us %.1f\n", times[cycles / 2] / 1e3);
	printf("p99_us %.1f\n", times[cycles * 99 / 100] / 1e3);
	return 0;
}
