// SPDX-License-Identifier: GPL-2.0
/*
 * Sums up the receivers of all PF_CAN protocols for the drivers that have an
 * acceptance filter.
 *
 * A filter is widened before bind() returns. Narrowing it only saves work, so
 * that waits until sockets have stopped coming and going.
 */

#include <linux/can/acceptance.h>
#include <linux/mutex.h>
#include <linux/workqueue.h>
#include <net/net_namespace.h>

#include "../af_can.h"
#include "devices.h"

#define NARROW_DELAY	HZ

/* Keeps an older sum from reaching a driver after a newer one. */
static DEFINE_MUTEX(acceptance_lock);

static void add_filter(struct can_acceptance *sum, canid_t id, canid_t mask)
{
	if (!(mask & ~id & CAN_EFF_FLAG))
		can_id_set_add(&sum->extended, id & CAN_EFF_MASK,
			       ~mask & CAN_EFF_MASK);
	if (!(mask & id & (CAN_EFF_FLAG | (CAN_EFF_MASK & ~CAN_SFF_MASK))))
		can_id_set_add(&sum->standard, id & CAN_SFF_MASK,
			       ~mask & CAN_SFF_MASK);
}

static void add_lists(struct can_acceptance *sum, struct hlist_head *lists,
		      size_t count)
{
	struct receiver *rcv;

	while (count--)
		hlist_for_each_entry_rcu(rcv, &lists[count], list)
			add_filter(sum, rcv->can_id, rcv->mask);
}

static void add_receivers(struct can_acceptance *sum,
			  struct can_dev_rcv_lists *lists)
{
	rcu_read_lock();
	if (!hlist_empty(&lists->rx[RX_ALL]) || !hlist_empty(&lists->rx[RX_INV])) {
		add_filter(sum, 0, 0);
	} else if (READ_ONCE(lists->entries)) {
		add_lists(sum, &lists->rx[RX_FIL], 1);
		add_lists(sum, lists->rx_sff, ARRAY_SIZE(lists->rx_sff));
		add_lists(sum, lists->rx_eff, ARRAY_SIZE(lists->rx_eff));
	}
	rcu_read_unlock();
}

static void update(struct net *net, bool may_narrow)
{
	struct net_device *dev = NULL;

	/*
	 * Packet sockets listen without telling PF_CAN, and an interface could
	 * take its filter to the sockets of another namespace.
	 */
	if (IS_ENABLED(CONFIG_PACKET) || IS_ENABLED(CONFIG_NET_NS))
		return;

	mutex_lock(&acceptance_lock);
	while ((dev = can_next_dev(net, dev))) {
		struct can_acceptance sum = { .may_narrow = may_narrow };
		struct can_ml_priv *ml = can_get_ml_priv(dev);

		if (!ml->accept)
			continue;

		add_receivers(&sum, net->can.rx_alldev_list);
		add_receivers(&sum, &ml->dev_rcv_lists);
		if (ml->accept(dev, &sum) == -EBUSY)
			can_acceptance_narrow_later();
	}
	mutex_unlock(&acceptance_lock);
}

static void narrow(struct work_struct *work)
{
	update(&init_net, true);
}

static DECLARE_DELAYED_WORK(narrow_work, narrow);

void can_acceptance_narrow_later(void)
{
	mod_delayed_work(system_wq, &narrow_work, NARROW_DELAY);
}

void can_acceptance_widen(struct net *net)
{
	update(net, false);
	/* A filter starts wide open, so even a new socket can narrow it. */
	can_acceptance_narrow_later();
}
