// SPDX-License-Identifier: GPL-2.0
/* Where the DSOR protocols meet the CAN interfaces. */

#include <linux/can/can-ml.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>

#include "protocol.h"

atomic_t dsor_counters[DSOR_COUNTERS];

/* That of CONFIG_DSOR_INTERFACE while it is up, or else zero. */
static int home_ifindex;

int dsor_home_ifindex(void)
{
	return READ_ONCE(home_ifindex);
}

static void dsor_hear(struct sk_buff *skb, void *sk)
{
	/* Every listener of a node is called with each frame, one by one. */
	static DEFINE_PER_CPU(int, last_heard);
	const struct can_frame *frame = (void *)skb->data;
	int uid = can_skb_prv(skb)->skbcnt;

	if (FIELD_GET(ID_KIND, frame->can_id) == KIND_PLAIN ||
	    __this_cpu_read(last_heard) == uid || !can_is_can_skb(skb))
		return;

	__this_cpu_write(last_heard, uid);
	if (FIELD_GET(ID_KIND, frame->can_id) != KIND_ACK)
		dsor_receive(skb);
	else if (!frame->len)
		dsor_acknowledged(skb->dev->ifindex, frame->can_id & CAN_EFF_MASK);
}

/* Have the protocol hear the frames for a node. */
int dsor_listen(struct listener *listener, int ifindex, u8 node)
{
	const struct can_filter filter = {
		.can_id = CAN_EFF_FLAG | FIELD_PREP(ID_DESTINATION, node),
		.can_mask = CAN_EFF_FLAG | CAN_RTR_FLAG | ID_DESTINATION,
	};

	listener->hear = dsor_hear;

	return listener_start(listener, &init_net, ifindex, &filter, 1);
}

/* Send an extended data frame, without waiting. */
int dsor_send_frame(int ifindex, canid_t id, const void *data, u8 length)
{
	struct can_frame *frame;
	struct net_device *dev;
	struct sk_buff *skb;
	int err = -ENODEV;

	rcu_read_lock();
	dev = dev_get_by_index_rcu(&init_net, ifindex);
	if (!dev || !can_get_ml_priv(dev))
		goto out;

	err = -ENOBUFS;
	skb = alloc_skb(FRAME_SKB_SIZE, GFP_ATOMIC | __GFP_NOWARN);
	if (!skb)
		goto out;

	frame = frame_put(skb, dev);
	frame->can_id = id | CAN_EFF_FLAG;
	frame->len = length;
	if (length)
		memcpy(frame->data, data, length);
	err = can_send(skb, 1);
out:
	rcu_read_unlock();

	return err;
}

static int dsor_notify(struct notifier_block *block, unsigned long event,
		       void *info)
{
	struct net_device *dev = netdev_notifier_info_to_dev(info);

	if (!net_eq(dev_net(dev), &init_net) || !can_get_ml_priv(dev))
		return NOTIFY_DONE;

	if (event == NETDEV_UP && !strcmp(dev->name, CONFIG_DSOR_INTERFACE))
		WRITE_ONCE(home_ifindex, dev->ifindex);
	else if (event == NETDEV_DOWN && dev->ifindex == home_ifindex)
		WRITE_ONCE(home_ifindex, 0);
	else
		return NOTIFY_DONE;

	dsor_udp_attach(home_ifindex);
	dsor_time_attach(home_ifindex);

	return NOTIFY_DONE;
}

static struct notifier_block dsor_notifier = {
	.notifier_call = dsor_notify,
};

static int __maybe_unused dsor_show_counters(struct seq_file *file, void *unused)
{
	static const char *const names[DSOR_COUNTERS] = {
		"received", "repeats", "refused", "expired", "held_bytes",
		"sent", "retransmitted", "failed",
	};
	int i;

	for (i = 0; i < DSOR_COUNTERS; i++)
		seq_printf(file, "%s %u\n", names[i], atomic_read(&dsor_counters[i]));

	return 0;
}

static int __init dsor_bus_init(void)
{
	proc_create_single("dsor", 0444, init_net.proc_net, dsor_show_counters);

	return register_netdevice_notifier(&dsor_notifier);
}
device_initcall(dsor_bus_init);
