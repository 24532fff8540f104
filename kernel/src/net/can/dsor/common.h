/* SPDX-License-Identifier: GPL-2.0 */
/* What CANPROTO_CAN and the DSOR protocols share. */

#ifndef _DSOR_COMMON_H
#define _DSOR_COMMON_H

#include <linux/can/core.h>
#include <linux/can/dsor.h>
#include <linux/can/skb.h>
#include <net/sock.h>

#define FRAME_SKB_SIZE	(sizeof(struct can_skb_priv) + CAN_MTU)

/**
 * struct listener - up to two filters, on one interface or on all
 * @list: links the active listeners
 * @active: whether the filters are registered
 * @net: their namespace
 * @dev: their interface, or NULL for all
 * @filters: the filters
 * @count: how many are in use
 * @hear: takes each frame that passes, with @sk
 * @sk: the socket to tell when the interface goes, if there is one
 *
 * The RTNL guards all of this.
 */
struct listener {
	struct list_head list;
	bool active;
	struct net *net;
	struct net_device *dev;
	struct can_filter filters[2];
	unsigned int count;
	void (*hear)(struct sk_buff *skb, void *sk);
	struct sock *sk;
};

int listener_start(struct listener *listener, struct net *net, int ifindex,
		   const struct can_filter *filters, unsigned int count);
void listener_stop(struct listener *listener);

struct can_frame *frame_put(struct sk_buff *skb, struct net_device *dev);
struct sk_buff *datagram_take(struct socket *sock, struct msghdr *msg,
			      int flags, size_t address_size, int *err);
int datagram_copy(struct sk_buff *skb, struct msghdr *msg, size_t size,
		  int flags, int offset, size_t length);
void socket_report(struct sock *sk, int err);
int socket_no_ioctl(struct socket *sock, unsigned int cmd, unsigned long arg);

#endif /* _DSOR_COMMON_H */
