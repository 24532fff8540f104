// SPDX-License-Identifier: GPL-2.0
/* The parts of sending and receiving that both kinds of socket have. */

#include "common.h"

/* Lay an empty frame for @dev into a new buffer of FRAME_SKB_SIZE. */
struct can_frame *frame_put(struct sk_buff *skb, struct net_device *dev)
{
	can_skb_reserve(skb);
	*can_skb_prv(skb) = (struct can_skb_priv){ .ifindex = dev->ifindex };
	skb->dev = dev;

	return skb_put_zero(skb, CAN_MTU);
}

/* Dequeue a buffer whose control block starts with the sender's address. */
struct sk_buff *datagram_take(struct socket *sock, struct msghdr *msg,
			      int flags, size_t address_size, int *err)
{
	struct sk_buff *skb;

	*err = -EOPNOTSUPP;
	if (flags & (MSG_OOB | MSG_ERRQUEUE))
		return NULL;

	skb = skb_recv_datagram(sock->sk, flags, err);
	if (!skb)
		return NULL;

	sock_recv_cmsgs(msg, sock->sk, skb);
	if (msg->msg_name) {
		memcpy(msg->msg_name, skb->cb, address_size);
		msg->msg_namelen = address_size;
	}

	return skb;
}

/* Give the caller what fits of @length bytes, and free the buffer. */
int datagram_copy(struct sk_buff *skb, struct msghdr *msg, size_t size,
		  int flags, int offset, size_t length)
{
	int err;

	if (size < length)
		msg->msg_flags |= MSG_TRUNC;
	else
		size = length;

	err = memcpy_to_msg(msg, skb->data + offset, size);
	consume_skb(skb);
	if (err)
		return err;

	return flags & MSG_TRUNC ? length : size;
}

void socket_report(struct sock *sk, int err)
{
	WRITE_ONCE(sk->sk_err, err);
	if (!sock_flag(sk, SOCK_DEAD))
		sk_error_report(sk);
}

/* This passes requests such as SIOCGIFINDEX on to the interfaces. */
int socket_no_ioctl(struct socket *sock, unsigned int cmd, unsigned long arg)
{
	return -ENOIOCTLCMD;
}
