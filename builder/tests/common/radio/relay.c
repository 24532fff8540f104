/*
 * relay ADDRESS OFFSET UDP_PORT TCP_PORT...
 *
 * Passes on what comes to each PORT + OFFSET to ADDRESS:PORT. A boat then talks to this guest's
 * Linux, and not to the simpler TCP of QEMU's network.
 */
#include <arpa/inet.h>
#include <netinet/ip.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

static struct sockaddr_in boat = { .sin_family = AF_INET };

static int bound(int type, int port)
{
	struct sockaddr_in local = { .sin_family = AF_INET, .sin_port = htons(port) };
	int own = socket(AF_INET, type, 0);

	if (bind(own, (void *)&local, sizeof(local)) || (type == SOCK_STREAM && listen(own, 8))) {
		perror("relay");
		exit(1);
	}
	return own;
}

static void copy(int from, int to)
{
	char bytes[1024];
	ssize_t count;

	while ((count = read(from, bytes, sizeof(bytes))) > 0 && write(to, bytes, count) == count)
		;
	shutdown(to, count ? SHUT_RDWR : SHUT_WR);
	exit(0);
}

static void relay_stream(int near)
{
	struct timeval patience = { .tv_sec = 20 }, forever = { 0 };
	int far = socket(AF_INET, SOCK_STREAM, 0), buffer_bytes = 8192;

	setsockopt(far, SOL_SOCKET, SO_SNDBUF, &buffer_bytes, sizeof(buffer_bytes));
	setsockopt(far, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
	if (connect(far, (void *)&boat, sizeof(boat)))
		exit(1);
	setsockopt(far, SOL_SOCKET, SO_SNDTIMEO, &forever, sizeof(forever));
	if (fork())
		copy(near, far);
	copy(far, near);
}

static void relay_streams(int listener)
{
	for (;;) {
		int near = accept(listener, NULL, NULL);

		if (!fork())
			relay_stream(near);
		close(near);
	}
}

/* Answers go to whoever asked last. */
static void relay_datagrams(int near)
{
	int far = socket(AF_INET, SOCK_DGRAM, 0), low_delay = IPTOS_LOWDELAY;
	struct pollfd both[] = { { near, POLLIN, 0 }, { far, POLLIN, 0 } };
	struct sockaddr_in client = { 0 };
	socklen_t size = sizeof(client);
	char bytes[1024];
	ssize_t count;

	setsockopt(far, IPPROTO_IP, IP_TOS, &low_delay, sizeof(low_delay));
	while (poll(both, 2, -1) > 0) {
		count = recvfrom(near, bytes, sizeof(bytes), MSG_DONTWAIT, (void *)&client, &size);
		if (count > 0)
			sendto(far, bytes, count, 0, (void *)&boat, sizeof(boat));
		count = recv(far, bytes, sizeof(bytes), MSG_DONTWAIT);
		if (count > 0)
			sendto(near, bytes, count, 0, (void *)&client, sizeof(client));
	}
	exit(1);
}

int main(int argc, char **argv)
{
	signal(SIGCHLD, SIG_IGN);
	signal(SIGPIPE, SIG_IGN);
	boat.sin_addr.s_addr = inet_addr(argv[1]);
	for (int i = 3; i < argc; i++) {
		int own = bound(i == 3 ? SOCK_DGRAM : SOCK_STREAM, atoi(argv[i]) + atoi(argv[2]));

		boat.sin_port = htons(atoi(argv[i]));
		if (!fork())
			(i == 3 ? relay_datagrams : relay_streams)(own);
		close(own);
	}
	return 0;
}
