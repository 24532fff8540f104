#include "probe.h"

#include <time.h>

unsigned can0, can1, canloop;

void fail(const char *file, int line, const char *fact)
{
	printf("%s:%d: not so: %s (errno: %s)\n", file, line, fact, strerror(errno));
	exit(1);
}

void shell(const char *command)
{
	CHECK(system(command) == 0);
}

void parameter(const char *module_and_name, int value)
{
	const char *name = strchr(module_and_name, '.');
	char path[100];
	FILE *file;

	sprintf(path, "/sys/module/%.*s/parameters/%s", (int)(name - module_and_name), module_and_name,
		name + 1);
	CHECK((file = fopen(path, "w")) && fprintf(file, "%d", value) > 0 && fclose(file) == 0);
}

long number_in(const char *path, const char *word)
{
	FILE *file = fopen(path, "r");
	char text[2000] = "", *at;

	CHECK(file && fread(text, 1, sizeof(text) - 1, file) && (at = strstr(text, word)));
	fclose(file);
	return atol(at + strlen(word));
}

long counter(const char *name)
{
	return number_in("/proc/net/dsor", name);
}

int64_t micros(int clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

int readable(int socket, int ms)
{
	return poll(&(struct pollfd){ socket, POLLIN }, 1, ms) == 1;
}

void succeeds(pid_t child)
{
	int status;

	CHECK(waitpid(child, &status, 0) == child && status == 0);
}

int raw_socket(unsigned ifindex, uint32_t id, uint32_t mask)
{
	struct { uint16_t family; int index, rest[4]; } address = { AF_CAN, ifindex };
	int raw = socket(AF_CAN, SOCK_RAW, 1);

	CHECK(setsockopt(raw, 101, 1, (uint32_t[]){ id, mask }, 8) == 0);
	CHECK(bind(raw, (void *)&address, sizeof(address)) == 0);
	return raw;
}

void raw_send(int socket, uint32_t id, const void *data, int length)
{
	struct frame frame = { id, length };

	memcpy(frame.data, data, length);
	CHECK(write(socket, &frame, sizeof(frame)) == sizeof(frame));
}

int raw_receive(int socket, struct frame *frame, int ms)
{
	return readable(socket, ms) && read(socket, frame, sizeof(*frame)) == sizeof(*frame);
}

int arb_socket(unsigned ifindex, uint32_t arb, uint32_t mask)
{
	struct sockaddr_arb address = { AF_CAN, arb, mask, ifindex };
	int can = socket(AF_CAN, SOCK_RAW, CANPROTO_CAN);

	CHECK(bind(can, (void *)&address, sizeof(address)) == 0);
	return can;
}

int arb_send(int socket, unsigned ifindex, uint32_t arb, const void *data, int length, int flags)
{
	struct sockaddr_arb to = { AF_CAN, arb, 0, ifindex };

	return sendto(socket, data, length, flags, (void *)&to, sizeof(to));
}

struct sockaddr_dsor dsor_address(unsigned ifindex, int node, int service, uint32_t id)
{
	return (struct sockaddr_dsor){ AF_CAN, 0x90, node, service, id, ifindex };
}

int dsor_socket(int node)
{
	int dsor = socket(AF_CAN, SOCK_DGRAM, CANPROTO_DSOR);

	CHECK(setsockopt(dsor, SOL_CAN_DSOR, DSOR_NODE, &node, sizeof(node)) == 0);
	return dsor;
}

int dsor_bound(int node, struct sockaddr_dsor address)
{
	int dsor = dsor_socket(node);

	CHECK(bind(dsor, (void *)&address, sizeof(address)) == 0);
	return dsor;
}

int dsor_send(int socket, struct sockaddr_dsor to, const void *data, int length, int flags)
{
	return sendto(socket, data, length, flags, (void *)&to, sizeof(to));
}

int main(int argc, char **argv)
{
	static const struct { const char *name; void (*run)(long); } commands[] = {
		{ "frames", test_frames }, { "filter", test_filter }, { "messages", test_messages },
		{ "bounds", test_bounds }, { "udp", test_udp }, { "time", test_time },
		{ "loss", test_loss }, { "fuzz", test_fuzz }, { "talk", talk },
		{ "slow-client", test_slow_client },
		{ "latency", measure_latency }, { "flood", measure_flood },
		{ "throughput", measure_throughput }, { "cpu", measure_cpu },
	};

	setvbuf(stdout, NULL, _IOLBF, 0);
	can0 = if_nametoindex("can0");
	can1 = if_nametoindex("can1");
	canloop = if_nametoindex("canloop");
	shell("ifconfig can1 up && ifconfig canloop up");
	srand(1);
	for (unsigned i = 0; argc > 1 && i < sizeof(commands) / sizeof(*commands); i++) {
		if (!strcmp(argv[1], commands[i].name)) {
			commands[i].run(argc > 2 ? atol(argv[2]) : 0);
			return 0;
		}
	}
	return 2;
}
