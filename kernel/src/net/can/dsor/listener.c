// SPDX-License-Identifier: GPL-2.0
/* Receive filters that let go of their interface when it is removed. */

#include <linux/can/can-ml.h>
#include <linux/rtnetlink.h>

#include "common.h"

static LIST_HEAD(listeners);

static void unregister_filters(struct listener *listener)
{
	while (listener->count) {
		struct can_filter *filter = &listener->filters[--listener->count];

		can_rx_unregister(listener->net, listener->dev, filter->can_id,
				  filter->can_mask, listener->hear,
				  listener->sk);
	}
}

void listener_stop(struct listener *listener)
{
	ASSERT_RTNL();
	if (!listener->active)
		return;

	unregister_filters(listener);
	list_del(&listener->list);
	WRITE_ONCE(listener->active, false);
}

/* Replace the listener's filters. A wrong interface leaves them as they are. */
int listener_start(struct listener *listener, struct net *net, int ifindex,
		   const struct can_filter *filters, unsigned int count)
{
	struct net_device *dev = NULL;

	ASSERT_RTNL();
	if (ifindex) {
		dev = __dev_get_by_index(net, ifindex);
		if (!dev || !can_get_ml_priv(dev))
			return -ENODEV;
	}

	listener_stop(listener);
	listener->net = net;
	listener->dev = dev;
	for (; count; count--, filters++) {
		int err = can_rx_register(net, dev, filters->can_id,
					  filters->can_mask, listener->hear,
					  listener->sk, "dsor", listener->sk);

		if (err) {
			unregister_filters(listener);
			return err;
		}
		listener->filters[listener->count++] = *filters;
	}
	list_add(&listener->list, &listeners);
	WRITE_ONCE(listener->active, true);

	return 0;
}

static int listener_notify(struct notifier_block *block, unsigned long event,
			   void *info)
{
	struct net_device *dev = netdev_notifier_info_to_dev(info);
	struct listener *listener, *next;

	if (event != NETDEV_DOWN && event != NETDEV_UNREGISTER)
		return NOTIFY_DONE;

	list_for_each_entry_safe(listener, next, &listeners, list) {
		if (listener->dev != dev)
			continue;
		if (event == NETDEV_UNREGISTER)
			listener_stop(listener);
		if (listener->sk)
			socket_report(listener->sk,
				      event == NETDEV_DOWN ? ENETDOWN : ENODEV);
	}

	return NOTIFY_DONE;
}

static struct notifier_block listener_notifier = {
	.notifier_call = listener_notify,
};

static int __init listener_init(void)
{
	return register_netdevice_notifier(&listener_notifier);
}
device_initcall(listener_init);
