/* CANPROTO_CAN, canloop and the acceptance filter. */
#include "probe.h"

#include <sys/ioctl.h>
#include <time.h>

static int take(int socket, struct sockaddr_arb *from, void *data, int room)
{
	return readable(socket, 30) ?
		recvfrom(socket, data, room, 0, (void *)from, &(socklen_t){ sizeof(*from) }) : -1;
}

static uint32_t random_bits(void)
{
	return (uint32_t)rand() << 16 ^ rand();
}

/* Keeps only the bits that a frame can have. */
static uint32_t tidy(uint32_t arb)
{
	return arb & (arb & CAN_IDE ? ~1u : STANDARD(0x7ffu) | CAN_RTR);
}

static void addressing(void)
{
	int out = socket(AF_CAN, SOCK_RAW, CANPROTO_CAN), raw = raw_socket(can0, 0x123, 0x7ff);
	int in = arb_socket(can0, STANDARD(0x123), CAN_RTR);
	struct sockaddr_arb from, to = { AF_CAN, STANDARD(0x123), ~0u, can1 };
	struct frame frame;
	long stamp[2];
	int64_t before;
	char data[9];

	FAILS(socket(AF_CAN, SOCK_DGRAM, CANPROTO_CAN), EPROTOTYPE);
	FAILS(write(out, "x", 1), EDESTADDRREQ);
	FAILS(arb_send(out, can1, 0, data, 9, 0), EMSGSIZE);
	FAILS(arb_send(out, can1, 8, data, 1, 0), EINVAL);
	FAILS(arb_send(out, if_nametoindex("lo"), 0, data, 1, 0), ENODEV);
	FAILS(bind(in, (void *)&to, sizeof(to) - 1), EINVAL);
	FAILS(recv(in, data, 8, MSG_DONTWAIT), EAGAIN);
	FAILS(ioctl(in, 0x8906, stamp), ENOENT);

	CHECK(connect(out, (void *)&to, sizeof(to)) == 0);
	usleep(20000);
	before = micros(CLOCK_REALTIME);
	CHECK(write(out, "12345678", 8) == 8);
	usleep(50000);
	CHECK(take(in, &from, data, 5) == 5 && !memcmp(data, "12345", 5));
	CHECK(from.family == AF_CAN && from.arb == STANDARD(0x123) && from.ifindex == can0);
	CHECK(ioctl(in, 0x8906, stamp) == 0);
	CHECK((uint64_t)(stamp[0] * 1000000LL + stamp[1] - before) < 25000);
	CHECK(raw_receive(raw, &frame, 0) && frame.id == 0x123 && frame.length == 8);

	/* A remote frame that asks for any data would upset QEMU's SJA1000. */
	CHECK(arb_send(out, can1, STANDARD(0x123) | CAN_RTR, NULL, 0, 0) == 0);
	CHECK(take(in, &from, data, 8) == 0 && from.arb == (STANDARD(0x123) | CAN_RTR));
	CHECK(raw_receive(raw, &frame, 0) && frame.id == (0x123 | REMOTE));

	/* A socket does not hear itself, but for on canloop. */
	CHECK(arb_send(in, can0, STANDARD(0x123), "", 0, 0) == 0 && !readable(in, 30));
	shell("ifconfig can0 down");
	FAILS(recv(in, data, 8, 0), ENETDOWN);
	FAILS(arb_send(in, can0, 0, "", 0, 0), ENETDOWN);
	shell("ifconfig can0 up");
	CHECK(write(out, "", 0) == 0 && take(in, &from, data, 8) == 0);
	close(in), close(out), close(raw);
}

static void all_interfaces(void)
{
	int all = arb_socket(0, ARB(0x1234567), 0);
	struct sockaddr_arb from;
	unsigned seen = 0;

	CHECK(arb_send(all, 0, ARB(0x1234567), "", 0, 0) == 0);
	while (take(all, &from, NULL, 0) == 0)
		seen += 1 << from.ifindex;
	CHECK(seen == (1u << can0 | 1u << can1 | 1u << canloop));
	close(all);
}

static void full_queue(void)
{
	int can = arb_socket(canloop, STANDARD(1), 0), other = raw_socket(canloop, 0, ~0u), queued = 0;
	struct frame filler = { 2 };
	int64_t start;
	pid_t child;
	char data;

	for (int by_others = 0; by_others < 2; by_others++) {
		parameter("canloop.stall", 1);
		while (by_others && write(other, &filler, sizeof(filler)) > 0)
			;
		while (arb_send(can, canloop, STANDARD(1), "x", 1, MSG_DONTWAIT) == 1)
			queued++;
		CHECK(errno == EAGAIN && (by_others ? !queued : queued > 1));
		CHECK(by_others || poll(&(struct pollfd){ can, POLLOUT }, 1, 0) == 0);
		start = micros(CLOCK_MONOTONIC);
		if (!(child = fork())) {
			usleep(200000);
			parameter("canloop.stall", 0);
			exit(0);
		}
		CHECK(arb_send(can, canloop, STANDARD(1), "y", 1, 0) == 1);
		CHECK(micros(CLOCK_MONOTONIC) - start >= 200000);
		succeeds(child);
		for (; queued; queued--)
			CHECK(read(can, &data, 1) == 1 && data == 'x');
		CHECK(read(can, &data, 1) == 1 && data == 'y');
	}
	close(can), close(other);
}

static void loopback(void)
{
	int can = arb_socket(canloop, 0, ~0u), came = 0;

	CHECK(arb_send(can, canloop, CAN_RTR, NULL, 3, 0) == 3 && recv(can, &came, 4, 0) == 3 && !came);
	parameter("canloop.verbose", 1);
	CHECK(arb_send(can, canloop, ARB(0xabc), "\x12\x34", 2, 0) == 2 && recv(can, NULL, 0, 0) == 0);
	parameter("canloop.verbose", 0);
	shell("dmesg | grep -q 'canloop: 00000ABC#1234'");
	shell("! echo 101 >/sys/module/canloop/parameters/droprate");
	parameter("canloop.droprate", 30);
	for (int i = 0; i < 2000; i++) {
		arb_send(can, canloop, 0, "", 0, 0);
		came += recv(can, NULL, 0, MSG_DONTWAIT) == 0;
	}
	parameter("canloop.droprate", 0);
	CHECK(came > 1250 && came < 1550);
	close(can);
}

void test_frames(long unused)
{
	addressing();
	all_interfaces();
	full_queue();
	loopback();
}

static long frames_let_in(void)
{
	return number_in("/sys/class/net/can0/statistics/rx_packets", "");
}

/* Sockets with random filters must each get just what matches, however the hardware's is set. */
void test_filter(long rounds)
{
	int out = socket(AF_CAN, SOCK_RAW, CANPROTO_CAN), in[3], raw;
	uint32_t arb[3], mask[3];
	long before, sent = 0;
	struct sockaddr_arb from;
	struct frame frame;

	for (int i = 0; i < 3; i++)
		in[i] = arb_socket(can0, arb[i] = 0, mask[i] = 0);
	before = frames_let_in();
	for (int round = 0; round < rounds; round++) {
		int changed = rand() % 3;

		close(in[changed]);
		arb[changed] = round % 4 ? tidy(arb[(changed + 1) % 3] ^ 1u << rand() % 32) : tidy(random_bits());
		mask[changed] = random_bits() & random_bits() & random_bits();
		in[changed] = arb_socket(can0, arb[changed], mask[changed]);
		if (rand() % 2)
			usleep(1200000);
		for (int n = 0; n < 20; n++, sent++) {
			int like = rand() % 3;
			uint32_t it = tidy(arb[like] ^ (random_bits() & (n % 4 ? mask[like] : ~0u)));
			uint32_t data = random_bits();
			int length = it & CAN_RTR ? 0 : 4;

			CHECK(arb_send(out, can1, it, &data, length, 0) == length);
			usleep(1000);
			for (int i = 0; i < 3; i++) {
				int wanted = !((it ^ arb[i]) & ~mask[i] & ~1u);
				int came = recvfrom(in[i], &data, 4, MSG_DONTWAIT, (void *)&from,
						    &(socklen_t){ sizeof(from) }) == length;

				if (came != wanted)
					printf("round %d: %08x for %08x, mask %08x\n", round, it, arb[i], mask[i]);
				CHECK(came == wanted && (!came || from.arb == it));
			}
		}
	}
	CHECK(frames_let_in() - before < sent);
	for (int i = 0; i < 3; i++)
		close(in[i]);

	/* Mainline's sockets count too, and a filter narrows again after them. */
	usleep(1200000);
	raw = raw_socket(0, 0x555, EXTENDED | 0x7ff);
	CHECK(arb_send(out, can1, STANDARD(0x555), "", 0, 0) == 0);
	CHECK(raw_receive(raw, &frame, 30) && raw_receive(raw, &frame, 30));
	close(raw);
	usleep(1200000);
	before = frames_let_in();
	CHECK(arb_send(out, can1, STANDARD(0x555), "", 0, 0) == 0);
	usleep(1000);
	CHECK(frames_let_in() == before);
}
