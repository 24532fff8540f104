/* SPDX-License-Identifier: GPL-2.0 */
/* A walk over the CAN interfaces that may sleep, and needs no RTNL. */

#ifndef _DSOR_DEVICES_H
#define _DSOR_DEVICES_H

#include <linux/can/can-ml.h>
#include <linux/netdevice.h>

/* Let go of @last, and hold the CAN interface with the next index. */
static inline struct net_device *can_next_dev(struct net *net,
					      struct net_device *last)
{
	struct net_device *dev, *next = NULL;
	int after = last ? last->ifindex : 0;

	rcu_read_lock();
	for_each_netdev_rcu(net, dev)
		if (can_get_ml_priv(dev) && dev->ifindex > after &&
		    (!next || dev->ifindex < next->ifindex))
			next = dev;
	dev_hold(next);
	rcu_read_unlock();
	dev_put(last);

	return next;
}

#endif /* _DSOR_DEVICES_H */
