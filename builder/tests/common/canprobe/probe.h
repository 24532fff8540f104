/* Tests and measures the kernel's CAN sockets from inside a guest. */
#define _GNU_SOURCE
#include <errno.h>
#include <net/if.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dsor.h"

#define CHECK(fact) ((fact) ? (void)0 : fail(__FILE__, __LINE__, #fact))
#define FAILS(call, code) CHECK((call) == -1 && errno == (code))

#define EXTENDED 0x80000000u
#define REMOTE 0x40000000u
#define ARB(id) ((id) << CAN_EXTENDED_SHIFT | CAN_IDE)
#define STANDARD(id) ((id) << CAN_STANDARD_SHIFT)

enum { PLAIN, HEADER, BODY, ACK };
#define ID(priority, kind, from, to, tag) \
	((unsigned)(priority) << 21 | (kind) << 19 | (from) << 12 | (to) << 5 | ((tag) & 31))

struct frame {
	uint32_t id;
	uint8_t length, padding[3], data[8];
};

extern unsigned can0, can1, canloop;

void fail(const char *file, int line, const char *fact) __attribute__((noreturn));
void shell(const char *command);
void parameter(const char *module_and_name, int value);
/* The number after a word in a file, or the only one if the word is empty. */
long number_in(const char *path, const char *word);
long counter(const char *name);
int64_t micros(int clock);
int readable(int socket, int ms);
void succeeds(pid_t child);

int raw_socket(unsigned ifindex, uint32_t id, uint32_t mask);
void raw_send(int socket, uint32_t id, const void *data, int length);
int raw_receive(int socket, struct frame *frame, int ms);
int arb_socket(unsigned ifindex, uint32_t arb, uint32_t mask);
int arb_send(int socket, unsigned ifindex, uint32_t arb, const void *data, int length, int flags);
struct sockaddr_dsor dsor_address(unsigned ifindex, int node, int service, uint32_t id);
int dsor_socket(int node);
int dsor_bound(int node, struct sockaddr_dsor address);
int dsor_send(int socket, struct sockaddr_dsor to, const void *data, int length, int flags);

void test_frames(long), test_filter(long), test_messages(long), test_bounds(long), test_udp(long),
	test_time(long), test_loss(long), test_fuzz(long), test_slow_client(long), talk(long),
	measure_latency(long), measure_flood(long), measure_throughput(long);
