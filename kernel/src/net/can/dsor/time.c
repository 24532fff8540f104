// SPDX-License-Identifier: GPL-2.0
/*
 * Sends the time at the start of each second, which other nodes wait for.
 *
 * The redundant service does so only while no better source does: the GPS node,
 * or a node with a lower number.
 */

#include <linux/hrtimer.h>
#include <linux/moduleparam.h>

#include "protocol.h"

#define TIME_TAG	4
#define GPS_NODE	0x02
/* The other source has missed a frame by then, however its seconds fall. */
#define SILENCE_MS	1500

static bool redundant = IS_ENABLED(CONFIG_DSOR_RTIME);
module_param(redundant, bool, 0644);
MODULE_PARM_DESC(redundant, "Send the time only while no better source does");

static struct hrtimer timer;
static struct listener listener;
/* Until when, in nanoseconds of the monotonic clock, this service is silent. */
static atomic64_t silent_until;

static canid_t time_id(u8 source)
{
	return dsor_id(CONFIG_DSOR_VEHICLE, source, DSOR_ANY_NODE) | TIME_TAG;
}

static void keep_silent(void)
{
	atomic64_set(&silent_until, ktime_add_ms(ktime_get(), SILENCE_MS));
}

static void time_hear(struct sk_buff *skb, void *unused)
{
	const struct can_frame *frame = (void *)skb->data;
	const __le32 *data = (const __le32 *)frame->data;
	int source = FIELD_GET(ID_SOURCE, frame->can_id);

	if (source == CONFIG_DSOR_NODE_ID || frame->len != CAN_MAX_DLEN)
		return;
	if (source == GPS_NODE || source < CONFIG_DSOR_NODE_ID)
		keep_silent();
	if (source == GPS_NODE)
		dsor_clock_follow(le32_to_cpu(data[0]), le32_to_cpu(data[1]));
}

/* A time that waited in the queue of a dead bus would be wrong when it left. */
static bool is_backed_up(int ifindex)
{
	struct net_device *dev;
	bool backed_up;

	rcu_read_lock();
	dev = dev_get_by_index_rcu(&init_net, ifindex);
	backed_up = dev && netif_queue_stopped(dev) &&
		    time_after(jiffies, dev_trans_start(dev) + HZ / 2);
	rcu_read_unlock();

	return backed_up;
}

/* The timer runs on the monotonic clock, so setting the date cannot stop it. */
static ktime_t until_next_second(const struct timespec64 *now)
{
	long left = NSEC_PER_SEC - now->tv_nsec;

	return left < NSEC_PER_SEC / 100 ? left + NSEC_PER_SEC : left;
}

static enum hrtimer_restart tick(struct hrtimer *unused)
{
	int ifindex = dsor_home_ifindex();
	struct timespec64 now;
	__le32 data[2];

	ktime_get_real_ts64(&now);
	hrtimer_set_expires(&timer, ktime_get() + until_next_second(&now));
	if (is_backed_up(ifindex) ||
	    (READ_ONCE(redundant) && ktime_get() < atomic64_read(&silent_until)))
		return HRTIMER_RESTART;

	data[0] = cpu_to_le32(now.tv_sec);
	data[1] = cpu_to_le32(now.tv_nsec / NSEC_PER_USEC);
	/* With an unset clock the frame is empty. Nodes that wait for it still go on. */
	dsor_send_frame(ifindex, time_id(CONFIG_DSOR_NODE_ID), data,
			dsor_time_is_plausible(now.tv_sec) ? sizeof(data) : 0);

	return HRTIMER_RESTART;
}

void dsor_time_attach(int ifindex)
{
	const struct can_filter any_source = {
		.can_id = CAN_EFF_FLAG | time_id(0),
		.can_mask = CAN_EFF_FLAG | CAN_RTR_FLAG | (CAN_EFF_MASK & ~ID_SOURCE),
	};
	struct timespec64 now;

	hrtimer_cancel(&timer);
	listener_stop(&listener);
	if (!ifindex)
		return;

	keep_silent();
	if (listener_start(&listener, &init_net, ifindex, &any_source, 1))
		pr_err("dsor: cannot hear other sources of time\n");
	ktime_get_real_ts64(&now);
	hrtimer_start(&timer, until_next_second(&now), HRTIMER_MODE_REL_SOFT);
}

static int __init dsor_time_init(void)
{
	listener.hear = time_hear;
	hrtimer_init(&timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL_SOFT);
	timer.function = tick;

	return 0;
}
subsys_initcall(dsor_time_init);
