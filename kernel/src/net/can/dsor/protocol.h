/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The DSOR stop-and-wait protocol: a header frame, then body frames, each
 * acknowledged in turn. It runs in the initial network namespace only.
 */

#ifndef _DSOR_PROTOCOL_H
#define _DSOR_PROTOCOL_H

#include <linux/bitfield.h>

#include "common.h"

/* The fields of the 29-bit identifier. */
#define ID_PRIORITY	GENMASK(28, 21)
#define ID_KIND		GENMASK(20, 19)
#define ID_SOURCE	GENMASK(18, 12)
#define ID_DESTINATION	GENMASK(11, 5)
#define ID_TAG		GENMASK(4, 0)
#define ID_NODES	(ID_SOURCE | ID_DESTINATION)

enum { KIND_PLAIN, KIND_HEADER, KIND_BODY, KIND_ACK };

/* A header frame's length tells how its message is addressed. */
enum { HEADER_BY_PORT = 5, HEADER_BY_ID = 7, HEADER_UDP = 8 };

struct dsor_header {
	__le16 length;
	/* Tells a new message from a repeated header. */
	u8 number;
	union {
		__le32 id;
		struct {
			u8 to;
			u8 from;
		} port;
		struct {
			__le16 to;
			__le16 from;
			u8 tos;
		} __packed udp;
	} __packed;
} __packed;

/**
 * struct dsor_envelope - where a message goes, or came from
 * @ifindex: the interface
 * @id: the priority, source and destination of its frames' identifiers
 * @header: its header frame's data
 * @header_length: its header frame's length
 * @done: for one that is sent, takes the buffer back with the outcome
 *
 * A message that is sent has this in its control block.
 */
struct dsor_envelope {
	int ifindex;
	canid_t id;
	struct dsor_header header;
	u8 header_length;
	void (*done)(struct sk_buff *message, int err);
};

static inline struct dsor_envelope *dsor_envelope(struct sk_buff *message)
{
	BUILD_BUG_ON(sizeof(struct dsor_envelope) > sizeof(message->cb));

	return (struct dsor_envelope *)message->cb;
}

static inline canid_t dsor_id(u8 priority, u8 source, u8 destination)
{
	return FIELD_PREP(ID_PRIORITY, priority) | FIELD_PREP(ID_SOURCE, source) |
	       FIELD_PREP(ID_DESTINATION, destination);
}

/* The identifier that acknowledges a frame. */
static inline canid_t dsor_ack_id(canid_t id)
{
	return dsor_id(FIELD_GET(ID_PRIORITY, id), FIELD_GET(ID_DESTINATION, id),
		       FIELD_GET(ID_SOURCE, id)) |
	       FIELD_PREP(ID_KIND, KIND_ACK) | (id & ID_TAG);
}

/* bus.c */
enum dsor_counter {
	DSOR_RECEIVED, DSOR_REPEATS, DSOR_REFUSED, DSOR_EXPIRED, DSOR_HELD_BYTES,
	DSOR_SENT, DSOR_RETRANSMITTED, DSOR_FAILED, DSOR_COUNTERS
};

extern atomic_t dsor_counters[DSOR_COUNTERS];

int dsor_home_ifindex(void);
int dsor_listen(struct listener *listener, int ifindex, u8 node);
int dsor_send_frame(int ifindex, canid_t id, const void *data, u8 length);

/* receive.c */
void dsor_receive(struct sk_buff *skb);

/* transmit.c */
int dsor_transmit(struct sk_buff *message);
void dsor_acknowledged(int ifindex, canid_t id);

/* What became of a whole message. Either way the caller keeps its reference. */
enum dsor_delivery { DSOR_NOT_TAKEN, DSOR_TAKEN, DSOR_TAKEN_ACK_LATE };

/* socket.c */
bool dsor_sockets_want(const struct dsor_envelope *envelope);
enum dsor_delivery dsor_sockets_deliver(struct sk_buff *message,
					const struct dsor_envelope *envelope,
					canid_t ack);

/* udpip.c */
#define DSOR_UDP_HEADROOM	32
#ifdef CONFIG_DSOR_UDPIP
bool dsor_udp_wants(const struct dsor_envelope *envelope);
enum dsor_delivery dsor_udp_deliver(struct sk_buff *message,
				    const struct dsor_envelope *envelope);
void dsor_udp_attach(int ifindex);
#else
static inline bool dsor_udp_wants(const struct dsor_envelope *envelope)
{
	return false;
}

static inline enum dsor_delivery
dsor_udp_deliver(struct sk_buff *message, const struct dsor_envelope *envelope)
{
	return DSOR_NOT_TAKEN;
}

static inline void dsor_udp_attach(int ifindex) {}
#endif

/* clock.c */
bool dsor_time_is_plausible(time64_t seconds);
void dsor_clock_follow(u32 seconds, u32 micros);

/* time.c */
#ifdef CONFIG_DSOR_TIME
void dsor_time_attach(int ifindex);
#else
static inline void dsor_time_attach(int ifindex) {}
#endif

#endif /* _DSOR_PROTOCOL_H */
