// SPDX-License-Identifier: GPL-2.0
/* Reassembles messages, and acknowledges their frames. */

#include <linux/slab.h>
#include <linux/timer.h>

#include "protocol.h"

/* A sender has given up by then. The extra tick makes it a lower bound. */
#define FORGET_AFTER	(msecs_to_jiffies(250) + 1)

/* Each sender has one message here. These bound all of them together. */
#define MAX_TRANSFERS	128
#define MAX_HELD_BYTES	(16 * DSOR_MAX_MESSAGE)

/**
 * struct transfer - one sender's latest message
 * @list: links all transfers
 * @envelope: as the header frame gave it
 * @message: what has come so far, or NULL once it has been delivered
 * @last_id: the identifier of the last frame that was taken
 * @expires: when, in jiffies, all this is forgotten
 */
struct transfer {
	struct list_head list;
	struct dsor_envelope envelope;
	struct sk_buff *message;
	canid_t last_id;
	unsigned long expires;
};

enum verdict { REFUSED, ACKNOWLEDGE, ACKNOWLEDGE_LATE };

static void sweep(struct timer_list *timer);

static DEFINE_SPINLOCK(receive_lock);
static DEFINE_TIMER(sweep_timer, sweep);
static LIST_HEAD(transfers);
static unsigned int transfer_count;

static unsigned int whole_length(const struct dsor_envelope *envelope)
{
	return le16_to_cpu(envelope->header.length);
}

static void drop_message(struct transfer *transfer)
{
	if (!transfer->message)
		return;

	atomic_sub(whole_length(&transfer->envelope), &dsor_counters[DSOR_HELD_BYTES]);
	consume_skb(transfer->message);
	transfer->message = NULL;
}

static void forget(struct transfer *transfer)
{
	if (transfer->message)
		atomic_inc(&dsor_counters[DSOR_EXPIRED]);
	drop_message(transfer);
	list_del(&transfer->list);
	transfer_count--;
	kfree(transfer);
}

static void sweep(struct timer_list *timer)
{
	struct transfer *transfer, *next;

	spin_lock(&receive_lock);
	list_for_each_entry_safe(transfer, next, &transfers, list)
		if (time_after_eq(jiffies, transfer->expires))
			forget(transfer);
	if (transfer_count)
		mod_timer(timer, jiffies + FORGET_AFTER);
	spin_unlock(&receive_lock);
}

static struct transfer *find(int ifindex, canid_t id)
{
	struct transfer *transfer;

	list_for_each_entry(transfer, &transfers, list) {
		if ((transfer->envelope.id ^ id) & ID_NODES ||
		    transfer->envelope.ifindex != ifindex)
			continue;
		if (time_before(jiffies, transfer->expires))
			return transfer;
		forget(transfer);
		break;
	}

	return NULL;
}

static struct transfer *add_transfer(void)
{
	struct transfer *transfer;

	if (transfer_count == MAX_TRANSFERS)
		return NULL;

	transfer = kzalloc(sizeof(*transfer), GFP_ATOMIC | __GFP_NOWARN);
	if (!transfer)
		return NULL;

	list_add(&transfer->list, &transfers);
	if (!transfer_count++)
		mod_timer(&sweep_timer, jiffies + FORGET_AFTER);

	return transfer;
}

/*
 * Add a frame's share of the data. The last frame of a message that finds no
 * room is refused, so its sender tries again, and in the end is told.
 */
static enum verdict take(struct transfer *transfer, struct sk_buff *skb,
			 unsigned int length)
{
	const struct can_frame *frame = (void *)skb->data;
	struct sk_buff *message = transfer->message;
	enum dsor_delivery delivery = DSOR_TAKEN;

	skb_put_data(message, frame->data, length);
	if (message->len == whole_length(&transfer->envelope)) {
		*dsor_envelope(message) = transfer->envelope;
		message->tstamp = skb->tstamp;
		if (transfer->envelope.header_length == HEADER_UDP)
			delivery = dsor_udp_deliver(message);
		else
			delivery = dsor_sockets_deliver(message, dsor_ack_id(frame->can_id));
		if (delivery == DSOR_NOT_TAKEN) {
			skb_trim(message, message->len - length);
			return REFUSED;
		}
		atomic_inc(&dsor_counters[DSOR_RECEIVED]);
		drop_message(transfer);
	}
	transfer->last_id = frame->can_id;
	transfer->expires = jiffies + FORGET_AFTER;

	return delivery == DSOR_TAKEN ? ACKNOWLEDGE : ACKNOWLEDGE_LATE;
}

static enum verdict repeat(struct transfer *transfer)
{
	atomic_inc(&dsor_counters[DSOR_REPEATS]);
	transfer->expires = jiffies + FORGET_AFTER;

	return ACKNOWLEDGE;
}

static bool is_wanted(const struct dsor_envelope *envelope)
{
	switch (envelope->header_length) {
	case HEADER_BY_ID:
	case HEADER_BY_PORT:
		return dsor_sockets_want(envelope);
	case HEADER_UDP:
		return dsor_udp_wants(envelope);
	default:
		return false;
	}
}

static enum verdict receive_header(struct transfer *transfer, struct sk_buff *skb)
{
	const struct can_frame *frame = (void *)skb->data;
	struct dsor_envelope envelope = {
		.ifindex = skb->dev->ifindex,
		.id = frame->can_id & (ID_PRIORITY | ID_NODES),
		.header_length = frame->len,
	};
	struct sk_buff *message;
	unsigned int length;

	memcpy(&envelope.header, frame->data, frame->len);
	if (transfer && transfer->last_id == frame->can_id &&
	    transfer->envelope.header_length == frame->len &&
	    !memcmp(&transfer->envelope.header, frame->data, frame->len))
		return repeat(transfer);

	/*
	 * Its sender has moved on even if this message is refused, and its body
	 * frames must not pass for those of the last.
	 */
	if (transfer)
		forget(transfer);

	length = whole_length(&envelope);
	if (length > DSOR_MAX_MESSAGE || !is_wanted(&envelope) ||
	    atomic_read(&dsor_counters[DSOR_HELD_BYTES]) + length > MAX_HELD_BYTES)
		return REFUSED;

	message = alloc_skb(DSOR_UDP_HEADROOM + length, GFP_ATOMIC | __GFP_NOWARN);
	transfer = message ? add_transfer() : NULL;
	if (!transfer) {
		kfree_skb(message);
		return REFUSED;
	}

	skb_reserve(message, DSOR_UDP_HEADROOM);
	atomic_add(length, &dsor_counters[DSOR_HELD_BYTES]);
	transfer->envelope = envelope;
	transfer->message = message;
	transfer->expires = jiffies;

	return take(transfer, skb, 0);
}

static enum verdict receive_body(struct transfer *transfer, struct sk_buff *skb)
{
	const struct can_frame *frame = (void *)skb->data;
	unsigned int missing;

	if (!transfer)
		return REFUSED;
	if (transfer->last_id == frame->can_id)
		return repeat(transfer);
	if (!transfer->message || (frame->can_id - transfer->last_id - 1) & ID_TAG)
		return REFUSED;

	missing = whole_length(&transfer->envelope) - transfer->message->len;
	if (frame->len != min_t(unsigned int, missing, CAN_MAX_DLEN))
		return REFUSED;

	return take(transfer, skb, frame->len);
}

/* Take a header or body frame for a local node, in softirq context. */
void dsor_receive(struct sk_buff *skb)
{
	canid_t id = ((struct can_frame *)skb->data)->can_id;
	int ifindex = skb->dev->ifindex;
	enum verdict verdict;

	spin_lock(&receive_lock);
	if (FIELD_GET(ID_KIND, id) == KIND_HEADER)
		verdict = receive_header(find(ifindex, id), skb);
	else
		verdict = receive_body(find(ifindex, id), skb);
	spin_unlock(&receive_lock);

	if (verdict == ACKNOWLEDGE)
		dsor_send_frame(ifindex, dsor_ack_id(id), NULL, 0);
	else if (verdict == REFUSED)
		atomic_inc(&dsor_counters[DSOR_REFUSED]);
}
