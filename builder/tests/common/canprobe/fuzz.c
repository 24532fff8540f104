/* Random and cut frames, random calls, and interfaces that go down, from several processes. */
#include "probe.h"

#include <arpa/inet.h>
#include <signal.h>
#include <sys/ioctl.h>

static unsigned any_interface(void)
{
	return (unsigned[]){ 0, can0, can0, can1, canloop, canloop, 1, 99 }[rand() % 8];
}

static void send_frames(int raw)
{
	int from = rand() % 3, to = rand() % 3, tag = rand(), length = rand() % 20;
	uint8_t data[8] = { length, rand() % 30 ? 0 : rand(), rand(), rand() % 3 };
	struct { uint16_t family; int index, rest[4]; } where = { AF_CAN, any_interface() };

	/* A well-formed message, until chance damages it. */
	for (int at = -8; at < length; at += 8) {
		struct frame frame = { EXTENDED | ID(0x90, at < 0 ? HEADER : BODY, from, to, tag++) };

		frame.length = at < 0 ? "\5\7\10"[rand() % 3] : length - at < 8 ? length - at : 8;
		memcpy(frame.data, data, 8);
		if (rand() % 8 == 0)
			frame.id ^= 1u << rand() % 32;
		if (rand() % 8 == 0)
			frame.length = rand() % 10;
		/* A remote frame that asks for any data would upset QEMU's SJA1000. */
		if (frame.id & REMOTE && where.index != canloop)
			frame.length = 0;
		sendto(raw, &frame, sizeof(frame) - (rand() % 50 == 0), MSG_DONTWAIT, (void *)&where,
		       sizeof(where));
	}
}

static void flip(int socket)
{
	struct ifreq request = { .ifr_flags = rand() % 4 ? IFF_UP : 0 };

	strcpy(request.ifr_name, (char *[]){ "can0", "can1", "canloop", "canip0" }[rand() % 4]);
	CHECK(ioctl(socket, SIOCSIFFLAGS, &request) == 0);
}

static void misbehave(long steps)
{
	int raw = socket(AF_CAN, SOCK_RAW, 1), udp = socket(AF_INET, SOCK_DGRAM, 0);
	int sockets[6] = { -1, -1, -1, -1, -1, -1 };
	static char data[DSOR_MAX_MESSAGE + 8];

	while (steps--) {
		int which = rand() % 6, it = sockets[which], size = rand() % 20 ? 16 : rand() % 20;
		int length = rand() % 40 ? rand() % 20 : rand() % sizeof(data);
		struct sockaddr_dsor dsor = dsor_address(any_interface(), (rand() % 4 - 1) & 0x7f,
							 rand() % 2, rand() % 4 - 1);
		struct sockaddr_arb arb = { AF_CAN, rand() * 4u, -(rand() % 2), any_interface() };
		struct sockaddr_in peer = { AF_INET, 9, { htonl(0x0a090080 + rand() % 3) } };
		void *address = which % 2 ? (void *)&arb : &dsor;

		switch (rand() % 16) {
		case 0:
			close(it);
			sockets[which] = which % 2 ? socket(AF_CAN, SOCK_RAW, CANPROTO_CAN) :
						     dsor_socket(rand() % 3);
			break;
		case 1:
		case 2:
			bind(it, address, size);
			break;
		case 3:
			connect(it, address, size);
			break;
		case 4:
		case 5:
			sendto(it, data, length, rand() % 8 ? MSG_DONTWAIT : 0, rand() % 2 ? address : NULL, size);
			break;
		case 6:
			recvfrom(it, data, length, MSG_DONTWAIT | (rand() & (MSG_PEEK | MSG_TRUNC)), address,
				 &(socklen_t){ size });
			break;
		case 7:
			setsockopt(it, SOL_CAN_DSOR, rand() % 5, &(int){ rand() % 3 }, 4);
			break;
		case 8:
			sendto(udp, data, length, MSG_DONTWAIT, (void *)&peer, sizeof(peer));
			break;
		case 9:
			rand() % 10 ? (void)usleep(rand() % 5000) : flip(udp);
			break;
		default:
			send_frames(raw);
		}
	}
}

void test_fuzz(long steps)
{
	long received = counter("received"), sent = counter("sent"), refused = counter("refused");
	pid_t children[3];

	shell("ifconfig canip0 10.9.0.128/24 up");
	parameter("canloop.droprate", 5);
	for (int i = 0; i < 3; i++) {
		if (!(children[i] = fork())) {
			srand(steps + i);
			misbehave(i ? steps : -1);
			exit(0);
		}
	}
	succeeds(children[1]);
	succeeds(children[2]);
	kill(children[0], SIGKILL);
	wait(NULL);
	parameter("canloop.droprate", 0);
	shell("ifconfig can0 up && ifconfig can1 up && ifconfig canloop up && ifconfig canip0 down");
	sleep(12);
	CHECK(counter("received") > received && counter("sent") > sent && counter("refused") > refused);
	CHECK(counter("held_bytes") == 0);
}
