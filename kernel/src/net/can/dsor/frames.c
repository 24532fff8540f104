// SPDX-License-Identifier: GPL-2.0
/*
 * CANPROTO_CAN: sockets whose address is a frame's arbitration field, and whose
 * data is its data field.
 */

#include <linux/delay.h>
#include <linux/rtnetlink.h>
#include <linux/sched/signal.h>

#include "common.h"
#include "devices.h"

#define ARB_UNUSED		0x1U
#define ARB_EXTENSION		GENMASK(CAN_STANDARD_SHIFT - 1, CAN_EXTENDED_SHIFT)

/*
 * An interface queues 10 frames. A socket that may have only this many in
 * flight waits on its own account, which poll() knows, before that is full.
 */
#define SEND_BUFFER_FRAMES	6

struct frames_sock {
	struct sock sk;
	struct listener listener;
	/* The socket's lock guards this. Its family is zero until connect(). */
	struct sockaddr_arb peer;
};

static struct frames_sock *frames_sk(struct sock *sk)
{
	return container_of(sk, struct frames_sock, sk);
}

static canid_t arb_to_id(u32 arb)
{
	canid_t remote = arb & CAN_RTR ? CAN_RTR_FLAG : 0;

	if (arb & CAN_IDE)
		return arb >> CAN_EXTENDED_SHIFT | CAN_EFF_FLAG | remote;

	return arb >> CAN_STANDARD_SHIFT | remote;
}

static u32 id_to_arb(canid_t id)
{
	u32 remote = id & CAN_RTR_FLAG ? CAN_RTR : 0;

	if (id & CAN_EFF_FLAG)
		return id << CAN_EXTENDED_SHIFT | CAN_IDE | remote;

	return id << CAN_STANDARD_SHIFT | remote;
}

static int check_address(const struct sockaddr_arb *address, int length)
{
	if (length < (int)sizeof(*address))
		return -EINVAL;

	return address->family == AF_CAN ? 0 : -EAFNOSUPPORT;
}

static int check_destination(const struct sockaddr_arb *to, int length)
{
	int err = check_address(to, length);

	if (!err && !(to->arb & CAN_IDE) && (to->arb & ARB_EXTENSION))
		return -EINVAL;

	return err;
}

static void frames_hear(struct sk_buff *frame, void *sk)
{
	struct sockaddr_arb *from;
	struct sk_buff *skb;

	if (frame->sk == sk || !can_is_can_skb(frame))
		return;

	skb = skb_clone(frame, GFP_ATOMIC);
	if (!skb)
		return;

	sock_skb_cb_check_size(sizeof(*from));
	from = memset(skb->cb, 0, sizeof(*from));
	from->family = AF_CAN;
	from->arb = id_to_arb(((struct can_frame *)skb->data)->can_id);
	from->ifindex = frame->dev->ifindex;
	if (sock_queue_rcv_skb(sk, skb) < 0)
		kfree_skb(skb);
}

static int frames_bind(struct socket *sock, struct sockaddr *raw, int length)
{
	const struct sockaddr_arb *address = (void *)raw;
	struct can_filter filters[2];
	unsigned int count = 0;
	u32 care, ones;
	int err;

	err = check_address(address, length);
	if (err)
		return err;

	/* PF_CAN aligns the two formats differently, so each gets a filter. */
	care = ~(address->mask | ARB_UNUSED);
	ones = address->arb & care;
	if (!(care & ~ones & CAN_IDE)) {
		filters[count].can_id = arb_to_id(ones | CAN_IDE);
		filters[count++].can_mask = arb_to_id(care | CAN_IDE);
	}
	if (!(ones & (CAN_IDE | ARB_EXTENSION))) {
		filters[count].can_id = arb_to_id(ones);
		filters[count++].can_mask = arb_to_id(care & ~CAN_IDE) | CAN_EFF_FLAG;
	}

	rtnl_lock();
	err = listener_start(&frames_sk(sock->sk)->listener, sock_net(sock->sk),
			     address->ifindex, filters, count);
	rtnl_unlock();

	return err;
}

static int frames_connect(struct socket *sock, struct sockaddr *raw, int length,
			  int flags)
{
	int err = check_destination((void *)raw, length);

	if (err)
		return err;

	lock_sock(sock->sk);
	frames_sk(sock->sk)->peer = *(struct sockaddr_arb *)raw;
	release_sock(sock->sk);

	return 0;
}

static int send_on(struct sock *sk, struct net_device *dev,
		   const struct can_frame *frame, bool dont_wait)
{
	unsigned long timeout = sock_sndtimeo(sk, dont_wait);
	unsigned long start = jiffies;

	for (;;) {
		struct sk_buff *skb;
		int err;

		skb = sock_alloc_send_skb(sk, FRAME_SKB_SIZE, dont_wait, &err);
		if (!skb)
			return err;

		*frame_put(skb, dev) = *frame;
		err = can_send(skb, 1);
		if (err != -ENOBUFS)
			return err;

		/* Others have filled the queue, and nothing tells of its end. */
		if (jiffies - start >= timeout)
			return -EAGAIN;
		if (signal_pending(current))
			return sock_intr_errno(timeout);
		usleep_range_state(1000, 2000, TASK_INTERRUPTIBLE);
	}
}

/* This succeeds if any interface took the frame: another try would repeat it. */
static int send_on_all(struct sock *sk, const struct can_frame *frame,
		       bool dont_wait)
{
	struct net_device *dev = NULL;
	int result = -ENETDOWN;

	while ((dev = can_next_dev(sock_net(sk), dev))) {
		if (netif_running(dev)) {
			int err = send_on(sk, dev, frame, dont_wait);

			if (result)
				result = err;
		}
	}

	return result;
}

static int frames_sendmsg(struct socket *sock, struct msghdr *msg, size_t size)
{
	bool dont_wait = msg->msg_flags & MSG_DONTWAIT;
	struct can_frame frame = { .len = size };
	struct sock *sk = sock->sk;
	struct sockaddr_arb to;
	struct net_device *dev;
	int err;

	if (msg->msg_name) {
		err = check_destination(msg->msg_name, msg->msg_namelen);
		if (err)
			return err;
		to = *(struct sockaddr_arb *)msg->msg_name;
	} else {
		lock_sock(sk);
		to = frames_sk(sk)->peer;
		release_sock(sk);
		if (!to.family)
			return -EDESTADDRREQ;
	}
	if (size > CAN_MAX_DLEN)
		return -EMSGSIZE;

	frame.can_id = arb_to_id(to.arb);
	if (!(to.arb & CAN_RTR) && memcpy_from_msg(frame.data, msg, size))
		return -EFAULT;

	if (!to.ifindex)
		return send_on_all(sk, &frame, dont_wait) ?: size;

	dev = dev_get_by_index(sock_net(sk), to.ifindex);
	if (dev && can_get_ml_priv(dev))
		err = send_on(sk, dev, &frame, dont_wait);
	else
		err = -ENODEV;
	dev_put(dev);

	return err ?: size;
}

static int frames_recvmsg(struct socket *sock, struct msghdr *msg, size_t size,
			  int flags)
{
	struct sk_buff *skb;
	int err;

	skb = datagram_take(sock, msg, flags, sizeof(struct sockaddr_arb), &err);
	if (!skb)
		return err;

	return datagram_copy(skb, msg, size, flags,
			     offsetof(struct can_frame, data),
			     ((struct can_frame *)skb->data)->len);
}

static int frames_init(struct sock *sk)
{
	frames_sk(sk)->listener.hear = frames_hear;
	frames_sk(sk)->listener.sk = sk;
	sk->sk_sndbuf = SEND_BUFFER_FRAMES * SKB_TRUESIZE(FRAME_SKB_SIZE);

	return 0;
}

static int frames_release(struct socket *sock)
{
	struct sock *sk = sock->sk;

	if (!sk)
		return 0;

	rtnl_lock();
	listener_stop(&frames_sk(sk)->listener);
	rtnl_unlock();
	sock_orphan(sk);
	sock->sk = NULL;
	sock_put(sk);

	return 0;
}

static const struct proto_ops frames_ops = {
	.family		= PF_CAN,
	.release	= frames_release,
	.bind		= frames_bind,
	.connect	= frames_connect,
	.socketpair	= sock_no_socketpair,
	.accept		= sock_no_accept,
	.getname	= sock_no_getname,
	.poll		= datagram_poll,
	.ioctl		= socket_no_ioctl,
	.gettstamp	= sock_gettstamp,
	.listen		= sock_no_listen,
	.shutdown	= sock_no_shutdown,
	.sendmsg	= frames_sendmsg,
	.recvmsg	= frames_recvmsg,
	.mmap		= sock_no_mmap,
};

static struct proto frames_proto = {
	.name		= "CANPROTO_CAN",
	.obj_size	= sizeof(struct frames_sock),
	.init		= frames_init,
};

static const struct can_proto frames_can_proto = {
	.type		= SOCK_RAW,
	.protocol	= CANPROTO_CAN,
	.ops		= &frames_ops,
	.prot		= &frames_proto,
};

static int __init frames_register(void)
{
	return can_proto_register(&frames_can_proto);
}
device_initcall(frames_register);
