/* The figures of scripts/bench, which mean something only on a clock that counts instructions. */
#include "probe.h"

#include <sched.h>
#include <sys/syscall.h>
#include <time.h>

static int64_t nanos(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static void run_first(void)
{
	CHECK(syscall(SYS_sched_setscheduler, 0, SCHED_FIFO, &(int){ 1 }) == 0);
}

static int ascending(const void *a, const void *b)
{
	return *(const long *)a - *(const long *)b;
}

/*
 * From before another process writes a frame on can1 until read() returns it from can0. The
 * interrupt comes after that start, so this is an upper bound.
 */
static void time_reads(const char *name, int in, int offset, long count)
{
	int out = raw_socket(can1, 0, ~0u);
	long *times = calloc(count, sizeof(*times));
	pid_t child = fork();

	for (long i = 0; !child && i < count; i++) {
		int64_t now;

		usleep(1000);
		now = nanos();
		raw_send(out, EXTENDED | 0x1234567, &now, 8);
	}
	if (!child)
		exit(0);
	run_first();
	for (long i = 0; i < count; i++) {
		int64_t data[2];

		CHECK(read(in, data, 8 + 8 * offset) > 0);
		times[i] = nanos() - data[offset];
	}
	CHECK(syscall(SYS_sched_setscheduler, 0, SCHED_OTHER, &(int){ 0 }) == 0);
	succeeds(child);
	qsort(times, count, sizeof(*times), ascending);
	printf("%s_p50_us %.1f\n%s_p99_us %.1f\n", name, times[count / 2] / 1e3, name,
	       times[count * 99 / 100] / 1e3);
	close(in), close(out);
}

void measure_latency(long count)
{
	time_reads("raw", raw_socket(can0, EXTENDED | 0x1234567, EXTENDED | REMOTE | 0x1fffffff), 1, count);
	time_reads("own", arb_socket(can0, ARB(0x1234567), 0), 0, count);
}

/* Numbered frames, 130 µs apart, which a reader at the usual priority counts. */
void measure_flood(long count)
{
	int in = arb_socket(can0, ARB(0x1234567), 0), out = raw_socket(can1, 0, ~0u);
	int64_t start = nanos(), number;
	pid_t child = fork();
	long came = 0;

	if (!child) {
		run_first();
		for (number = 0; number < count; number++) {
			int64_t due = start + 1000000 + number * 130000;

			clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
					&(struct timespec){ due / 1000000000, due % 1000000000 }, NULL);
			raw_send(out, EXTENDED | 0x1234567, &number, 8);
		}
		printf("apart_us %.1f\n", (nanos() - start - 1000000) / 1e3 / count);
		exit(0);
	}
	while (readable(in, 500) && read(in, &number, 8) == 8)
		came++;
	succeeds(child);
	printf("came %ld\n", came);
}

/* Mainline's ISO-TP, which waits for the receiver after each frame and has no other pauses. */
static int isotp_socket(uint32_t from, uint32_t to)
{
	struct { uint16_t family; int index; uint32_t rx, tx, rest[2]; } address = { AF_CAN, canloop, from, to };
	uint32_t options[3] = { 0x400, 0xffffffff };
	int isotp = socket(AF_CAN, SOCK_DGRAM, 6);

	CHECK(setsockopt(isotp, 106, 1, options, sizeof(options)) == 0);
	CHECK(setsockopt(isotp, 106, 2, (uint8_t[]){ 1, 0, 0 }, 3) == 0);
	CHECK(bind(isotp, (void *)&address, sizeof(address)) == 0);
	return isotp;
}

static void time_messages(const char *name, int out, int in, long count, int percent)
{
	char message[64] = "", copy[64];
	int64_t start = nanos();
	long came = 0;

	parameter("canloop.droprate", percent);
	for (long i = 0; i < count; i++) {
		/* Each kind of socket waits here for the outcome. */
		if (write(out, message, sizeof(message)) < 0)
			usleep(1);
		for (int tries = 0; tries < 2; tries++)
			came += recv(in, copy, sizeof(copy), MSG_DONTWAIT) == sizeof(copy);
	}
	parameter("canloop.droprate", 0);
	printf("%s_%d_came %ld\n%s_%d_bytes_s %.0f\n", name, percent, came, name, percent,
	       came * sizeof(message) * 1e9 / (nanos() - start));
}

void measure_throughput(long count)
{
	struct sockaddr_dsor to = dsor_address(canloop, 0, DSOR_BY_ID, 1);
	int out = dsor_bound(5, to), in = dsor_bound(0, dsor_address(canloop, 5, DSOR_BY_ID, 1));

	CHECK(connect(out, (void *)&to, sizeof(to)) == 0);
	time_messages("dsor", out, in, count, 0);
	time_messages("dsor", out, in, count, 10);
	close(out), close(in);
	out = isotp_socket(1, 2), in = isotp_socket(2, 1);
	time_messages("isotp", out, in, count, 0);
	time_messages("isotp", out, in, count, 10);
}
