// SPDX-License-Identifier: GPL-2.0
/* A CAN interface that receives what is sent on it, or a share of that. */

#include <linux/can/can-ml.h>
#include <linux/can/skb.h>
#include <linux/if_arp.h>
#include <linux/moduleparam.h>
#include <linux/random.h>

static struct net_device *canloop;

static unsigned int droprate;

static int set_droprate(const char *value, const struct kernel_param *param)
{
	return param_set_uint_minmax(value, param, 0, 100);
}

static const struct kernel_param_ops droprate_ops = {
	.set = set_droprate,
	.get = param_get_uint,
};
module_param_cb(droprate, &droprate_ops, &droprate, 0644);
MODULE_PARM_DESC(droprate, "The percentage of frames to lose");

static bool verbose;
module_param(verbose, bool, 0644);
MODULE_PARM_DESC(verbose, "Print each frame");

static bool stall;

static int set_stall(const char *value, const struct kernel_param *param)
{
	int err = param_set_bool(value, param);

	if (!err && canloop) {
		local_bh_disable();
		if (stall)
			netif_stop_queue(canloop);
		else
			netif_wake_queue(canloop);
		local_bh_enable();
	}

	return err;
}

static const struct kernel_param_ops stall_ops = {
	.set = set_stall,
	.get = param_get_bool,
};
module_param_cb(stall, &stall_ops, &stall, 0644);
MODULE_PARM_DESC(stall, "Leave frames in the queue, as a bus does that nobody is on");

static void print_frame(struct net_device *dev, const struct can_frame *frame,
			bool dropped)
{
	bool remote = frame->can_id & CAN_RTR_FLAG;

	netdev_info(dev, "%0*X#%s%*phN%s\n", frame->can_id & CAN_EFF_FLAG ? 8 : 3,
		    frame->can_id & CAN_EFF_MASK, remote ? "R" : "",
		    remote ? 0 : frame->len, frame->data, dropped ? " dropped" : "");
}

static netdev_tx_t canloop_xmit(struct sk_buff *skb, struct net_device *dev)
{
	unsigned int rate = READ_ONCE(droprate);
	bool dropped = rate && get_random_u32() % 100 < rate;

	if (can_dropped_invalid_skb(dev, skb))
		return NETDEV_TX_OK;

	if (READ_ONCE(verbose))
		print_frame(dev, (struct can_frame *)skb->data, dropped);
	dev->stats.tx_packets++;
	dev->stats.tx_bytes += can_skb_get_data_len(skb);
	if (dropped) {
		dev->stats.rx_missed_errors++;
		consume_skb(skb);
		return NETDEV_TX_OK;
	}

	dev->stats.rx_packets++;
	dev->stats.rx_bytes += can_skb_get_data_len(skb);
	/* It comes back as if from another node, so its sender hears it too. */
	skb_orphan(skb);
	skb->pkt_type = PACKET_BROADCAST;
	netif_rx(skb);

	return NETDEV_TX_OK;
}

static int canloop_open(struct net_device *dev)
{
	if (READ_ONCE(stall))
		netif_stop_queue(dev);
	else
		netif_start_queue(dev);

	return 0;
}

static const struct net_device_ops canloop_ops = {
	.ndo_open	= canloop_open,
	.ndo_start_xmit	= canloop_xmit,
};

static void canloop_setup(struct net_device *dev)
{
	dev->netdev_ops = &canloop_ops;
	dev->type = ARPHRD_CAN;
	dev->flags = IFF_NOARP | IFF_ECHO;
	dev->mtu = CAN_MTU;
	dev->min_mtu = CAN_MTU;
	dev->max_mtu = CAN_MTU;
	/* As a real controller has. */
	dev->tx_queue_len = 10;
	can_set_ml_priv(dev, netdev_priv(dev));
}

static int __init canloop_init(void)
{
	struct net_device *dev;
	int err;

	dev = alloc_netdev(sizeof(struct can_ml_priv), "canloop",
			   NET_NAME_PREDICTABLE, canloop_setup);
	if (!dev)
		return -ENOMEM;

	err = register_netdev(dev);
	if (err)
		free_netdev(dev);
	else
		canloop = dev;

	return err;
}
device_initcall(canloop_init);
