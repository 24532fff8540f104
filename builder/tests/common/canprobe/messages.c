/* CANPROTO_DSOR. */
#include "probe.h"

#include <time.h>

static char message[DSOR_MAX_MESSAGE + 1], copy[DSOR_MAX_MESSAGE + 1];

static int take(int socket, struct sockaddr_dsor *from)
{
	return recvfrom(socket, copy, sizeof(copy), MSG_DONTWAIT, (void *)from,
			&(socklen_t){ sizeof(*from) });
}

static void by_identifier(void)
{
	int any = dsor_bound(0, dsor_address(0, DSOR_ANY_NODE, DSOR_BY_ID, DSOR_ANY_ID));
	int picky = dsor_bound(0, dsor_address(can0, 5, DSOR_BY_ID, 77)), out = dsor_socket(5);
	struct sockaddr_dsor from, to = dsor_address(can1, 0, DSOR_BY_ID, 77);
	static const int lengths[] = { 0, 1, 7, 8, 9, 16, 255, 256, 257, DSOR_MAX_MESSAGE };

	FAILS(write(out, "x", 1), EDESTADDRREQ);
	FAILS(dsor_send(out, to, message, DSOR_MAX_MESSAGE + 1, 0), EMSGSIZE);
	FAILS(dsor_send(out, dsor_address(can1, DSOR_ANY_NODE, DSOR_BY_ID, 1), "", 0, 0), EINVAL);
	FAILS(setsockopt(any, SOL_CAN_DSOR, DSOR_NODE, &(int){ 1 }, 4), EISCONN);
	/* The sender's own interface echoes its frames, where this would take them too. */
	CHECK(bind(any, (void *)(from = dsor_address(can0, DSOR_ANY_NODE, DSOR_BY_ID, DSOR_ANY_ID), &from),
		   sizeof(from)) == 0);
	CHECK(connect(out, (void *)&to, sizeof(to)) == 0);
	for (unsigned i = 0; i < sizeof(lengths) / sizeof(*lengths); i++) {
		CHECK(write(out, message, lengths[i]) == lengths[i]);
		CHECK(take(any, &from) == lengths[i] && !memcmp(copy, message, lengths[i]));
		CHECK(from.node == 5 && from.id == 77 && from.priority == 0x90 && from.ifindex == can0);
		CHECK(take(picky, &from) == lengths[i]);
	}
	to.id = 78;
	CHECK(dsor_send(out, to, "x", 1, 0) == 1 && take(any, &from) == 1 && take(picky, &from) == -1);
	close(any);
	FAILS(dsor_send(out, to, "x", 1, 0), ETIMEDOUT);

	CHECK(dsor_send(out, to, "x", 1, MSG_DONTWAIT) == 1);
	FAILS(dsor_send(out, to, "x", 1, MSG_DONTWAIT), EAGAIN);
	CHECK(poll(&(struct pollfd){ out, POLLOUT }, 1, 100) == 0);
	CHECK(poll(&(struct pollfd){ out, POLLOUT }, 1, 500) == 1);
	FAILS(dsor_send(out, to, "x", 1, MSG_DONTWAIT), ETIMEDOUT);

	/* What the sender was told had arrived is all there, although the reader was slow. */
	int accepted = 0;

	while (write(out, message, 2000) == 2000)
		accepted++;
	CHECK(errno == ETIMEDOUT && accepted > 1);
	while (take(picky, &from) == 2000)
		accepted--;
	CHECK(accepted == 0);

	CHECK(send(out, message, 500, MSG_DONTWAIT) == 500 && close(out) == 0);
	CHECK(take(picky, &from) == 500);
	close(picky);
}

static void by_port(void)
{
	int server = dsor_bound(0, dsor_address(can0, DSOR_ANY_NODE, DSOR_BY_PORT, 200));
	int client = dsor_bound(6, dsor_address(can1, DSOR_ANY_NODE, DSOR_BY_PORT, 9));
	struct sockaddr_dsor from;

	CHECK(dsor_send(client, dsor_address(0, 0, DSOR_BY_PORT, 200), "a question", 10, 0) == 10);
	CHECK(take(server, &from) == 10 && from.service == DSOR_BY_PORT && from.id == 9);
	CHECK(dsor_send(server, from, "an answer", 9, 0) == 9);
	CHECK(take(client, &from) == 9 && from.node == 0 && from.id == 200 && !memcmp(copy, "an answer", 9));
	FAILS(dsor_send(client, dsor_address(0, 0, DSOR_BY_PORT, 201), "", 0, 0), ETIMEDOUT);
	FAILS(dsor_send(client, dsor_address(0, 0, DSOR_BY_ID, 200), "", 0, 0), ETIMEDOUT);
	FAILS(dsor_send(client, dsor_address(0, 0, DSOR_BY_PORT, 256), "", 0, 0), EINVAL);
	shell("ifconfig can1 down");
	FAILS(dsor_send(client, from, "", 0, 0), ENETDOWN);
	FAILS(dsor_send(client, from, "", 0, 0), ENETDOWN);
	shell("ifconfig can1 up");
	close(server), close(client);
}

static int is_acknowledged(int raw, uint32_t id, const void *data, int length)
{
	struct frame frame;

	raw_send(raw, EXTENDED | id, data, length);
	return raw_receive(raw, &frame, 2) && frame.length == 0 &&
	       frame.id == (EXTENDED | ID(id >> 21, ACK, id >> 5 & 0x7f, id >> 12 & 0x7f, id));
}

static int node_socket(void)
{
	return raw_socket(can1, ID(0, ACK, 0, 0, 0), ID(0, ACK, 0, 0, 0));
}

static void on_the_wire(void)
{
	int in = dsor_bound(0, dsor_address(can0, DSOR_ANY_NODE, DSOR_BY_ID, 0x04030201));
	static const uint8_t header[] = { 10, 0, 1, 1, 2, 3, 4 }, next[] = { 10, 0, 2, 1, 2, 3, 4 };
	long expired = counter("expired");
	int raw = node_socket();
	struct sockaddr_dsor from;
	struct frame frame;

	CHECK(!is_acknowledged(raw, ID(1, HEADER, 7, 0, 31), header, 6));
	for (int twice = 0; twice < 2; twice++)
		CHECK(is_acknowledged(raw, ID(1, HEADER, 7, 0, 31), header, 7));
	CHECK(!is_acknowledged(raw, ID(1, BODY, 7, 0, 1), "12345678", 8));
	CHECK(!is_acknowledged(raw, ID(1, BODY, 7, 0, 0), "1234567", 7));
	for (int twice = 0; twice < 2; twice++)
		CHECK(is_acknowledged(raw, ID(1, BODY, 7, 0, 0), "12345678", 8));
	for (int twice = 0; twice < 2; twice++)
		CHECK(is_acknowledged(raw, ID(1, BODY, 7, 0, 1), "90", 2));
	CHECK(take(in, &from) == 10 && !memcmp(copy, "1234567890", 10) && take(in, &from) == -1);

	CHECK(is_acknowledged(raw, ID(1, HEADER, 7, 0, 2), next, 7) && counter("held_bytes") == 10);
	usleep(600000);
	CHECK(counter("held_bytes") == 0 && counter("expired") == expired + 1);
	CHECK(!is_acknowledged(raw, ID(1, BODY, 7, 0, 3), "12345678", 8));

	CHECK(setsockopt(in, SOL_CAN_DSOR, DSOR_ACK_LATE, &(int){ 1 }, 4) == 0);
	CHECK(is_acknowledged(raw, ID(1, HEADER, 7, 0, 2), next, 7));
	CHECK(is_acknowledged(raw, ID(1, BODY, 7, 0, 3), "12345678", 8));
	CHECK(!is_acknowledged(raw, ID(1, BODY, 7, 0, 4), "90", 2) && take(in, &from) == 10);
	CHECK(setsockopt(in, SOL_CAN_DSOR, DSOR_ACK_NOW, &(int){ 1 }, 4) == 0);
	CHECK(raw_receive(raw, &frame, 2) && frame.id == (EXTENDED | ID(1, ACK, 0, 7, 4)));
	close(in), close(raw);
}

void test_messages(long unused)
{
	for (unsigned i = 0; i < sizeof(message); i++)
		message[i] = rand();
	by_identifier();
	by_port();
	on_the_wire();
}

void test_bounds(long unused)
{
	int in = dsor_bound(0, dsor_address(can0, DSOR_ANY_NODE, DSOR_BY_ID, DSOR_ANY_ID));
	uint8_t header[7] = { 1, DSOR_MAX_MESSAGE >> 8 };
	int raw = node_socket(), taken = 0;

	CHECK(!is_acknowledged(raw, ID(1, HEADER, 1, 0, 0), header, 7));
	for (header[0] = 0; header[2] < 50; header[2]++)
		CHECK(is_acknowledged(raw, ID(1, HEADER, 1, 0, 0), header, 7));
	CHECK(counter("held_bytes") == DSOR_MAX_MESSAGE);
	for (int node = 1; node < 40; node++)
		taken += is_acknowledged(raw, ID(1, HEADER, node, 0, 0), header, 7);
	CHECK(taken == 16 && counter("held_bytes") == 16 * DSOR_MAX_MESSAGE);
	usleep(600000);
	CHECK(counter("held_bytes") == 0 && is_acknowledged(raw, ID(1, HEADER, 99, 0, 0), header, 7));
	close(in);
}

static int fill(long number)
{
	int length = sizeof(number) + number * 7 % 45;

	memset(message, number, length);
	memcpy(message, &number, sizeof(number));
	return length;
}

/* Each message arrives once and in order, or its sender is told. */
static void lose(long count, int percent)
{
	int in = dsor_bound(0, dsor_address(canloop, 5, DSOR_BY_ID, 1)), out = dsor_socket(5);
	long told = 0, bytes = 0, before = counter("retransmitted");
	int64_t start = micros(CLOCK_MONOTONIC);
	struct sockaddr_dsor from;

	parameter("canloop.droprate", percent);
	for (long number = 0; number < count; number++) {
		int length = fill(number);
		int sent = dsor_send(out, dsor_address(canloop, 0, DSOR_BY_ID, 1), message, length, 0);
		int came;

		CHECK(sent == length || errno == ETIMEDOUT);
		came = take(in, &from);
		CHECK((came == length && !memcmp(copy, message, length)) || (came == -1 && sent == -1));
		CHECK(take(in, &from) == -1);
		told += sent == -1;
		bytes += came == length ? length : 0;
	}
	parameter("canloop.droprate", 0);
	CHECK(counter("retransmitted") > before);
	printf("told_%d %ld\nbytes_s_%d %lld\n", percent, told, percent,
	       bytes * 1000000LL / (micros(CLOCK_MONOTONIC) - start));
	close(in), close(out);
}

void test_loss(long count)
{
	lose(count, 10);
	lose(count / 10, 50);
}

/* Sends what `lose` does, and one long message, to whoever is node 0 on canloop. */
void talk(long count)
{
	int out = dsor_socket(5);

	parameter("canloop.droprate", 10);
	for (long number = 0; number <= count; number++) {
		int length = number < count ? fill(number) : DSOR_MAX_MESSAGE;

		if (dsor_send(out, dsor_address(canloop, 0, DSOR_BY_ID, 1000 + number), message, length, 0) < 0)
			printf("told %ld\n", number);
	}
	parameter("canloop.droprate", 0);
}
