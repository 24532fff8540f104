/* UDP over CAN, the time service and cantcpd, with this program as their peer. */
#include "probe.h"

#include <arpa/inet.h>
#include <time.h>

void test_udp(long unused)
{
	struct sockaddr_in own = { AF_INET, htons(0x1234) }, from;
	struct sockaddr_in peer = { AF_INET, htons(0x5678), { inet_addr("10.9.0.133") } };
	int udp = socket(AF_INET, SOCK_DGRAM, 0), node = raw_socket(can1, ID(0, 0, 0, 5, 0), 0x7f << 5);
	static char data[DSOR_MAX_MESSAGE + 1], copy[sizeof(data)];
	static const int lengths[] = { 0, 11, DSOR_MAX_MESSAGE };
	struct frame frame;

	shell("ifconfig canip0 10.9.0.128/24 up");
	CHECK(bind(udp, (void *)&own, sizeof(own)) == 0);
	for (unsigned i = 0; i < sizeof(data); i++)
		data[i] = rand();
	for (int i = 0; i < 3; i++) {
		int length = lengths[i], tag = 0;
		uint8_t header[8] = { length, length >> 8, i, 0x34, 0x12, 0x78, 0x56 };

		CHECK(sendto(udp, data, length, 0, (void *)&peer, sizeof(peer)) == length);
		CHECK(raw_receive(node, &frame, 100) && frame.length == 8);
		CHECK((frame.id & ~31) == (EXTENDED | ID(0xe0, HEADER, 0, 5, 0)));
		CHECK(!memcmp(frame.data, header, 2) && !memcmp(frame.data + 3, "\x78\x56\x34\x12", 5));
		for (int at = 0;; at += 8) {
			raw_send(node, EXTENDED | ID(0xe0, ACK, 5, 0, frame.id), "", 0);
			if (at >= length)
				break;
			CHECK(raw_receive(node, &frame, 100) && !memcmp(frame.data, data + at, frame.length));
		}

		raw_send(node, EXTENDED | ID(0xe0, HEADER, 5, 0, tag), header, 8);
		for (int at = 0;; at += 8) {
			CHECK(raw_receive(node, &frame, 100) && frame.id == (EXTENDED | ID(0xe0, ACK, 0, 5, tag)));
			if (at >= length)
				break;
			tag++;
			raw_send(node, EXTENDED | ID(0xe0, BODY, 5, 0, tag), data + at,
				 length - at < 8 ? length - at : 8);
		}
		CHECK(readable(udp, 100));
		CHECK(recvfrom(udp, copy, sizeof(copy), 0, (void *)&from, &(socklen_t){ sizeof(from) }) == length);
		CHECK(!memcmp(copy, data, length) && !memcmp(&from, &peer, 8));
	}

	sendto(udp, data, sizeof(data), 0, (void *)&peer, sizeof(peer));
	shell("! ping -q -c 1 -W 1 10.9.0.133 >/dev/null");
	CHECK(!readable(node, 0) && number_in("/sys/class/net/canip0/statistics/tx_dropped", "") >= 2);
	CHECK(sendto(udp, "", 0, 0, (void *)&peer, sizeof(peer)) == 0);
	usleep(300000);
	CHECK(number_in("/sys/class/net/canip0/statistics/tx_errors", "") == 1);
	shell("ifconfig canip0 down");
}

/* The computer's time frames in so many seconds, in each of which another source may send its own. */
static int heard(int node, int seconds, uint32_t other)
{
	struct frame frame;
	int count = 0;

	while (seconds--) {
		int64_t end = micros(CLOCK_MONOTONIC) + 1000000, left;

		if (other)
			raw_send(node, EXTENDED | other, "12345678", 8);
		while ((left = end - micros(CLOCK_MONOTONIC)) > 0) {
			uint32_t time[2];

			if (!raw_receive(node, &frame, left / 1000 + 1))
				continue;
			memcpy(time, frame.data, 8);
			CHECK(frame.length == 8 && time[0] == micros(CLOCK_REALTIME) / 1000000);
			count++;
			CHECK(count < 3 || time[1] < 5000);
		}
	}
	return count;
}

void test_time(long unused)
{
	int node = raw_socket(can1, EXTENDED | ID(0xc0, PLAIN, 0, 0x7f, 4), ~0u >> 3);
	const uint32_t gps = ID(0xc0, PLAIN, 2, 0x7f, 4);
	struct frame frame;

	CHECK(heard(node, 5, 0) >= 3);
	CHECK(heard(node, 5, gps) == 0);
	CHECK(heard(node, 2, 0) >= 1);
	CHECK(heard(node, 5, ID(0xd0, PLAIN, 2, 0x7f, 4)) >= 4);
	CHECK(heard(node, 5, ID(0xc0, PLAIN, 9, 0x7f, 4)) >= 4);
	parameter("dsor.redundant", 0);
	CHECK(heard(node, 5, gps) >= 4);
	parameter("dsor.redundant", 1);
	CHECK(heard(node, 2, gps) == 0);
	shell("date -s @$(($(date +%s) - 3600)) >/dev/null");
	/* These came while date waited for the RTC. */
	while (raw_receive(node, &frame, 1))
		;
	CHECK(heard(node, 6, 0) >= 4);
}

static FILE *tcp_client(void)
{
	struct sockaddr_in server = { AF_INET, htons(29536), { htonl(INADDR_LOOPBACK) } };
	int tcp = socket(AF_INET, SOCK_STREAM, 0);

	CHECK(connect(tcp, (void *)&server, sizeof(server)) == 0);
	CHECK(dprintf(tcp, "< open can0 >< accept 321 7FF >< rawmode >") > 0);
	return fdopen(tcp, "r");
}

/* Counts frames until there are this many, or until the server tells how many were lost. */
static long count_frames(FILE *client, long most, long *lost)
{
	char message[100];
	long count = 0;

	while (count < most && fscanf(client, "%99[^>]>", message) == 1 &&
	       sscanf(message, "< lost %ld", lost) != 1)
		count += !strncmp(message, "< frame 321 ", 12);
	return count;
}

void test_slow_client(long count)
{
	FILE *slow = tcp_client(), *quick = tcp_client();
	int out = raw_socket(can1, 0, ~0u);
	long lost = 0, came;
	pid_t child;

	sleep(1);
	if (!(child = fork())) {
		for (long i = 0; i < count; i++) {
			raw_send(out, 0x321, "12345678", 8);
			usleep(500);
		}
		exit(0);
	}
	CHECK(count_frames(quick, count, &lost) == count);
	succeeds(child);
	CHECK(dprintf(fileno(slow), "< lost >") > 0);
	came = count_frames(slow, count, &lost);
	CHECK(lost > 0 && came + lost == count);
}
