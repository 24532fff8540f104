// SPDX-License-Identifier: GPL-2.0
/* Sends messages a frame at a time, and each frame until it is acknowledged. */

#include <linux/hrtimer.h>
#include <linux/random.h>
#include <linux/slab.h>

#include "protocol.h"

#define RETRANSMIT_MS		20
#define MAX_TRANSMISSIONS	8
/* An idle channel keeps its numbers until the receiver has forgotten them. */
#define LINGER_MS		1000
#define MAX_QUEUED		64

/**
 * struct channel - the messages from one node to another
 * @list: links all channels
 * @ifindex: the interface
 * @id: the identifier of the frame that awaits its acknowledgement, or that
 *	last did
 * @queue: the messages, of which the first is being sent
 * @offset: where that frame's data starts in it
 * @number: its number
 * @transmissions: how often that frame has been sent
 * @deadline: when it is sent again, or an idle channel is freed
 */
struct channel {
	struct list_head list;
	int ifindex;
	canid_t id;
	struct sk_buff_head queue;
	unsigned int offset;
	u8 number;
	u8 transmissions;
	ktime_t deadline;
};

static DEFINE_SPINLOCK(transmit_lock);
static LIST_HEAD(channels);

/* One timer serves all, and is only ever brought forward, which is rare. */
static struct hrtimer timer;
static ktime_t timer_due = KTIME_MAX;

static void wake_by(ktime_t deadline)
{
	if (deadline < timer_due) {
		timer_due = deadline;
		hrtimer_start(&timer, deadline, HRTIMER_MODE_ABS_SOFT);
	}
}

static void set_deadline(struct channel *channel, unsigned int ms)
{
	channel->deadline = ktime_add_ms(ktime_get(), ms);
	wake_by(channel->deadline);
}

/* A full queue counts as a loss on the bus. Other errors are final. */
static int send_current(struct channel *channel)
{
	struct sk_buff *message = __skb_peek(&channel->queue);
	struct dsor_envelope *envelope = dsor_envelope(message);
	int err;

	channel->transmissions++;
	set_deadline(channel, RETRANSMIT_MS);
	if (FIELD_GET(ID_KIND, channel->id) == KIND_HEADER)
		err = dsor_send_frame(channel->ifindex, channel->id, &envelope->header,
				      envelope->header_length);
	else
		err = dsor_send_frame(channel->ifindex, channel->id,
				      message->data + channel->offset,
				      min_t(unsigned int, CAN_MAX_DLEN,
					    message->len - channel->offset));

	return err == -ENOBUFS ? 0 : err;
}

static int send_next(struct channel *channel, u8 kind, unsigned int offset)
{
	channel->id = dsor_envelope(__skb_peek(&channel->queue))->id |
		      FIELD_PREP(ID_KIND, kind) | ((channel->id + 1) & ID_TAG);
	channel->offset = offset;
	channel->transmissions = 0;

	return send_current(channel);
}

static int send_header(struct channel *channel)
{
	dsor_envelope(__skb_peek(&channel->queue))->header.number = ++channel->number;

	return send_next(channel, KIND_HEADER, 0);
}

/* End the first message, and start the next that can be started. */
static void finish(struct channel *channel, int err)
{
	do {
		struct sk_buff *message = __skb_dequeue(&channel->queue);

		atomic_inc(&dsor_counters[err ? DSOR_FAILED : DSOR_SENT]);
		dsor_envelope(message)->done(message, err);
		if (skb_queue_empty(&channel->queue)) {
			set_deadline(channel, LINGER_MS);
			return;
		}
		err = send_header(channel);
	} while (err);
}

static struct channel *find(int ifindex, canid_t id)
{
	struct channel *channel;

	list_for_each_entry(channel, &channels, list)
		if (channel->ifindex == ifindex && !((channel->id ^ id) & ID_NODES))
			return channel;

	return NULL;
}

static struct channel *add_channel(int ifindex, canid_t id)
{
	struct channel *channel = kzalloc(sizeof(*channel), GFP_ATOMIC);

	if (!channel)
		return NULL;

	channel->ifindex = ifindex;
	channel->id = id | (get_random_u32() & ID_TAG);
	channel->number = get_random_u32();
	__skb_queue_head_init(&channel->queue);
	list_add(&channel->list, &channels);

	return channel;
}

/*
 * Queue a linear message. Unless this fails, its envelope's done() is called
 * once, perhaps before this returns.
 */
int dsor_transmit(struct sk_buff *message)
{
	struct dsor_envelope *envelope = dsor_envelope(message);
	struct channel *channel;
	int err;

	envelope->header.length = cpu_to_le16(message->len);

	spin_lock_bh(&transmit_lock);
	channel = find(envelope->ifindex, envelope->id) ?:
		  add_channel(envelope->ifindex, envelope->id);
	if (!channel || skb_queue_len(&channel->queue) == MAX_QUEUED) {
		spin_unlock_bh(&transmit_lock);
		return -ENOBUFS;
	}

	__skb_queue_tail(&channel->queue, message);
	err = skb_queue_len(&channel->queue) == 1 ? send_header(channel) : 0;
	if (err)
		finish(channel, err);
	spin_unlock_bh(&transmit_lock);

	return 0;
}

static void advance(struct channel *channel)
{
	bool was_header = FIELD_GET(ID_KIND, channel->id) == KIND_HEADER;
	unsigned int offset = was_header ? 0 : channel->offset + CAN_MAX_DLEN;
	int err;

	if (offset >= __skb_peek(&channel->queue)->len) {
		finish(channel, 0);
		return;
	}

	err = send_next(channel, KIND_BODY, offset);
	if (err)
		finish(channel, err);
}

/* Take an acknowledgement, in softirq context. */
void dsor_acknowledged(int ifindex, canid_t id)
{
	struct channel *channel;

	spin_lock(&transmit_lock);
	channel = find(ifindex, dsor_ack_id(id));
	if (channel && !skb_queue_empty(&channel->queue) &&
	    id == dsor_ack_id(channel->id))
		advance(channel);
	spin_unlock(&transmit_lock);
}

static void retransmit(struct channel *channel)
{
	int err = -ETIMEDOUT;

	if (channel->transmissions < MAX_TRANSMISSIONS) {
		atomic_inc(&dsor_counters[DSOR_RETRANSMITTED]);
		err = send_current(channel);
	}
	if (err)
		finish(channel, err);
}

static enum hrtimer_restart time_out(struct hrtimer *unused)
{
	struct channel *channel, *next;
	ktime_t now = ktime_get();

	spin_lock(&transmit_lock);
	timer_due = KTIME_MAX;
	list_for_each_entry_safe(channel, next, &channels, list) {
		if (channel->deadline > now) {
			wake_by(channel->deadline);
		} else if (!skb_queue_empty(&channel->queue)) {
			retransmit(channel);
		} else {
			list_del(&channel->list);
			kfree(channel);
		}
	}
	spin_unlock(&transmit_lock);

	return HRTIMER_NORESTART;
}

static int __init dsor_transmit_init(void)
{
	hrtimer_init(&timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_SOFT);
	timer.function = time_out;

	return 0;
}
device_initcall(dsor_transmit_init);
