// SPDX-License-Identifier: GPL-2.0
/*
 * CANPROTO_DSOR: reliable datagrams, by identifier or by port.
 *
 * A socket has one message in flight, so a failure always names that one. A
 * blocking send() returns the outcome; after another it is the socket's error.
 */

#include <linux/poll.h>
#include <linux/rtnetlink.h>

#include "protocol.h"

/**
 * struct dsor_sock - a DSOR socket
 * @sk: the socket
 * @listener: hears the frames for @node, from the first bind() or send()
 * @node: its own node
 * @list: links it into bound_sockets
 * @local: what it is bound to; its family is zero until then
 * @ack_late: whether DSOR_ACK_LATE is set
 * @owed_ifindex: where it owes an acknowledgement, or zero
 * @owed_id: that frame's identifier
 * @send_lock: held by the one caller that sends
 * @peer: what it is connected to; its family is zero until then
 * @idle: woken when @sending ends
 * @sending: whether a message is in flight
 * @awaited: whether a caller waits for @outcome
 * @outcome: the last message's
 */
struct dsor_sock {
	struct sock sk;
	struct listener listener;
	u8 node;

	struct list_head list;
	struct sockaddr_dsor local;
	bool ack_late;
	int owed_ifindex;
	canid_t owed_id;

	struct mutex send_lock; /* also guards peer */
	struct sockaddr_dsor peer;
	wait_queue_head_t idle;
	bool sending;
	bool awaited;
	int outcome;
};

/* Guards the list, and each socket's fields from @list to @owed_id. */
static DEFINE_SPINLOCK(bound_lock);
static LIST_HEAD(bound_sockets);

static struct dsor_sock *dsor_sk(struct sock *sk)
{
	return container_of(sk, struct dsor_sock, sk);
}

static bool wants(const struct dsor_sock *ds, const struct dsor_envelope *envelope)
{
	const struct sockaddr_dsor *local = &ds->local;

	if (ds->node != FIELD_GET(ID_DESTINATION, envelope->id) ||
	    (local->ifindex && local->ifindex != envelope->ifindex) ||
	    (local->node != DSOR_ANY_NODE &&
	     local->node != FIELD_GET(ID_SOURCE, envelope->id)))
		return false;

	if (envelope->header_length == HEADER_BY_PORT)
		return local->service == DSOR_BY_PORT &&
		       local->id == envelope->header.port.to;

	return local->service == DSOR_BY_ID &&
	       (local->id == DSOR_ANY_ID ||
		local->id == le32_to_cpu(envelope->header.id));
}

bool dsor_sockets_want(const struct dsor_envelope *envelope)
{
	bool wanted = false;
	struct dsor_sock *ds;

	spin_lock(&bound_lock);
	list_for_each_entry(ds, &bound_sockets, list)
		wanted = wanted || wants(ds, envelope);
	spin_unlock(&bound_lock);

	return wanted;
}

static bool enqueue(struct sock *sk, struct sk_buff *message)
{
	const struct dsor_envelope *envelope = dsor_envelope(message);
	bool by_port = envelope->header_length == HEADER_BY_PORT;
	struct sk_buff *skb = skb_clone(message, GFP_ATOMIC);

	if (!skb)
		return false;

	sock_skb_cb_check_size(sizeof(struct sockaddr_dsor));
	*(struct sockaddr_dsor *)skb->cb = (struct sockaddr_dsor){
		.family = AF_CAN,
		.priority = FIELD_GET(ID_PRIORITY, envelope->id),
		.node = FIELD_GET(ID_SOURCE, envelope->id),
		.service = by_port ? DSOR_BY_PORT : DSOR_BY_ID,
		.id = by_port ? envelope->header.port.from :
				le32_to_cpu(envelope->header.id),
		.ifindex = envelope->ifindex,
	};
	if (!sock_queue_rcv_skb(sk, skb))
		return true;

	kfree_skb(skb);

	return false;
}

/* One socket with room is enough, so that a slow reader holds up no other. */
enum dsor_delivery dsor_sockets_deliver(struct sk_buff *message, canid_t ack)
{
	enum dsor_delivery delivery = DSOR_NOT_TAKEN;
	struct dsor_sock *ds;

	spin_lock(&bound_lock);
	list_for_each_entry(ds, &bound_sockets, list) {
		if (!wants(ds, dsor_envelope(message)) || !enqueue(&ds->sk, message))
			continue;

		if (delivery == DSOR_TAKEN_ACK_LATE)
			continue;

		delivery = DSOR_TAKEN;
		if (ds->ack_late && !ds->owed_ifindex) {
			ds->owed_ifindex = dsor_envelope(message)->ifindex;
			ds->owed_id = ack;
			delivery = DSOR_TAKEN_ACK_LATE;
		}
	}
	spin_unlock(&bound_lock);

	return delivery;
}

static void acknowledge_now(struct dsor_sock *ds)
{
	spin_lock_bh(&bound_lock);
	if (ds->owed_ifindex)
		dsor_send_frame(ds->owed_ifindex, ds->owed_id, NULL, 0);
	ds->owed_ifindex = 0;
	spin_unlock_bh(&bound_lock);
}

static int check_address(const struct sockaddr_dsor *address, int length,
			 u8 last_node)
{
	if (length < (int)sizeof(*address))
		return -EINVAL;
	if (address->family != AF_CAN)
		return -EAFNOSUPPORT;
	if (address->node > last_node || address->service > DSOR_BY_PORT ||
	    (address->service == DSOR_BY_PORT && address->id > U8_MAX))
		return -EINVAL;

	return 0;
}

static int dsor_bind(struct socket *sock, struct sockaddr *raw, int length)
{
	const struct sockaddr_dsor *address = (void *)raw;
	struct dsor_sock *ds = dsor_sk(sock->sk);
	int err;

	err = check_address(address, length, DSOR_ANY_NODE);
	if (err)
		return err;

	rtnl_lock();
	err = dsor_listen(&ds->listener, address->ifindex, ds->node);
	if (!err) {
		spin_lock_bh(&bound_lock);
		ds->local = *address;
		list_move_tail(&ds->list, &bound_sockets);
		spin_unlock_bh(&bound_lock);
	}
	rtnl_unlock();

	return err;
}

static int dsor_connect(struct socket *sock, struct sockaddr *raw, int length,
			int flags)
{
	int err = check_address((void *)raw, length, DSOR_ANY_NODE - 1);
	struct dsor_sock *ds = dsor_sk(sock->sk);

	if (err)
		return err;

	mutex_lock(&ds->send_lock);
	ds->peer = *(struct sockaddr_dsor *)raw;
	mutex_unlock(&ds->send_lock);

	return 0;
}

static void sent(struct sk_buff *message, int err)
{
	struct dsor_sock *ds = dsor_sk(message->sk);

	ds->outcome = err;
	if (err && !ds->awaited)
		socket_report(&ds->sk, -err);
	/* Pairs with is_idle(), after which the outcome is read. */
	smp_store_release(&ds->sending, false);
	wake_up(&ds->idle);
	/* The message keeps the socket alive, and freeing it wakes poll(). */
	consume_skb(message);
}

static bool is_idle(struct dsor_sock *ds)
{
	/* Pairs with sent(). */
	return !smp_load_acquire(&ds->sending);
}

static int address_envelope(struct dsor_sock *ds, const struct sockaddr_dsor *to,
			    struct dsor_envelope *envelope)
{
	struct sockaddr_dsor local;
	int err = 0;

	spin_lock_bh(&bound_lock);
	local = ds->local;
	spin_unlock_bh(&bound_lock);

	/* The acknowledgements have to be heard. */
	if (local.ifindex && to->ifindex && local.ifindex != to->ifindex)
		return -EINVAL;
	if (!READ_ONCE(ds->listener.active)) {
		rtnl_lock();
		if (!ds->listener.active)
			err = dsor_listen(&ds->listener, local.ifindex, ds->node);
		rtnl_unlock();
	}

	*envelope = (struct dsor_envelope){
		.ifindex = to->ifindex ?: local.ifindex ?: dsor_home_ifindex(),
		.id = dsor_id(to->priority, ds->node, to->node),
		.done = sent,
	};
	if (to->service == DSOR_BY_PORT) {
		envelope->header_length = HEADER_BY_PORT;
		envelope->header.port.to = to->id;
		if (local.service == DSOR_BY_PORT)
			envelope->header.port.from = local.id;
	} else {
		envelope->header_length = HEADER_BY_ID;
		envelope->header.id = cpu_to_le32(to->id);
	}

	return envelope->ifindex ? err : -ENETDOWN;
}

static int send_locked(struct dsor_sock *ds, struct msghdr *msg, size_t size,
		       bool dont_wait)
{
	const struct sockaddr_dsor *to = msg->msg_name ?: &ds->peer;
	struct sk_buff *message;
	int err;

	if (!to->family)
		return -EDESTADDRREQ;
	if (dont_wait && !is_idle(ds))
		return -EAGAIN;
	if (wait_event_interruptible(ds->idle, is_idle(ds)))
		return -ERESTARTSYS;

	/* This fails with the socket's error, if the last message left one. */
	message = sock_alloc_send_skb(&ds->sk, size, dont_wait, &err);
	if (!message)
		return err;

	err = address_envelope(ds, to, dsor_envelope(message)) ?:
	      memcpy_from_msg(skb_put(message, size), msg, size);
	if (!err) {
		ds->awaited = !dont_wait;
		WRITE_ONCE(ds->sending, true);
		err = dsor_transmit(message);
	}
	if (err) {
		WRITE_ONCE(ds->sending, false);
		kfree_skb(message);
		return err;
	}

	/* A call that a signal restarted would send the message twice. */
	return dont_wait ? 0 : wait_event_killable(ds->idle, is_idle(ds)) ?: ds->outcome;
}

static int dsor_sendmsg(struct socket *sock, struct msghdr *msg, size_t size)
{
	bool dont_wait = msg->msg_flags & MSG_DONTWAIT;
	struct dsor_sock *ds = dsor_sk(sock->sk);
	int err;

	if (msg->msg_name) {
		err = check_address(msg->msg_name, msg->msg_namelen, DSOR_ANY_NODE - 1);
		if (err)
			return err;
	}
	if (size > DSOR_MAX_MESSAGE)
		return -EMSGSIZE;

	if (!dont_wait)
		err = mutex_lock_interruptible(&ds->send_lock);
	else
		err = mutex_trylock(&ds->send_lock) ? 0 : -EAGAIN;
	if (err)
		return err;

	err = send_locked(ds, msg, size, dont_wait);
	mutex_unlock(&ds->send_lock);

	return err ?: size;
}

static int dsor_recvmsg(struct socket *sock, struct msghdr *msg, size_t size,
			int flags)
{
	struct sk_buff *skb;
	int err;

	skb = datagram_take(sock, msg, flags, sizeof(struct sockaddr_dsor), &err);

	return skb ? datagram_copy(skb, msg, size, flags, 0, skb->len) : err;
}

static __poll_t dsor_poll(struct file *file, struct socket *sock, poll_table *wait)
{
	__poll_t events = datagram_poll(file, sock, wait);

	if (!is_idle(dsor_sk(sock->sk)))
		events &= ~(EPOLLOUT | EPOLLWRNORM | EPOLLWRBAND);

	return events;
}

static int set_node(struct dsor_sock *ds, unsigned int node)
{
	int err = 0;

	if (node >= DSOR_ANY_NODE)
		return -EINVAL;

	rtnl_lock();
	if (ds->listener.active || ds->local.family)
		err = -EISCONN;
	else
		ds->node = node;
	rtnl_unlock();

	return err;
}

static int dsor_setsockopt(struct socket *sock, int level, int name,
			   sockptr_t from, unsigned int length)
{
	struct dsor_sock *ds = dsor_sk(sock->sk);
	int value;

	if (level != SOL_CAN_DSOR)
		return -ENOPROTOOPT;
	if (length != sizeof(value))
		return -EINVAL;
	if (copy_from_sockptr(&value, from, sizeof(value)))
		return -EFAULT;

	switch (name) {
	case DSOR_NODE:
		return set_node(ds, value);
	case DSOR_ACK_LATE:
		spin_lock_bh(&bound_lock);
		ds->ack_late = value;
		spin_unlock_bh(&bound_lock);
		return 0;
	case DSOR_ACK_NOW:
		acknowledge_now(ds);
		return 0;
	default:
		return -ENOPROTOOPT;
	}
}

static int dsor_init(struct sock *sk)
{
	struct dsor_sock *ds = dsor_sk(sk);

	if (!net_eq(sock_net(sk), &init_net))
		return -EPROTONOSUPPORT;

	ds->listener.sk = sk;
	ds->node = CONFIG_DSOR_NODE_ID;
	INIT_LIST_HEAD(&ds->list);
	mutex_init(&ds->send_lock);
	init_waitqueue_head(&ds->idle);

	return 0;
}

static int dsor_release(struct socket *sock)
{
	struct dsor_sock *ds;

	if (!sock->sk)
		return 0;

	ds = dsor_sk(sock->sk);
	spin_lock_bh(&bound_lock);
	list_del(&ds->list);
	spin_unlock_bh(&bound_lock);
	acknowledge_now(ds);

	/* A message in flight still needs the listener. */
	wait_event_killable(ds->idle, is_idle(ds));
	rtnl_lock();
	listener_stop(&ds->listener);
	rtnl_unlock();

	sock_orphan(&ds->sk);
	sock->sk = NULL;
	sock_put(&ds->sk);

	return 0;
}

static const struct proto_ops dsor_ops = {
	.family		= PF_CAN,
	.release	= dsor_release,
	.bind		= dsor_bind,
	.connect	= dsor_connect,
	.socketpair	= sock_no_socketpair,
	.accept		= sock_no_accept,
	.getname	= sock_no_getname,
	.poll		= dsor_poll,
	.ioctl		= socket_no_ioctl,
	.gettstamp	= sock_gettstamp,
	.listen		= sock_no_listen,
	.shutdown	= sock_no_shutdown,
	.setsockopt	= dsor_setsockopt,
	.sendmsg	= dsor_sendmsg,
	.recvmsg	= dsor_recvmsg,
	.mmap		= sock_no_mmap,
};

static struct proto dsor_proto = {
	.name		= "CANPROTO_DSOR",
	.obj_size	= sizeof(struct dsor_sock),
	.init		= dsor_init,
};

static const struct can_proto dsor_can_proto = {
	.type		= SOCK_DGRAM,
	.protocol	= CANPROTO_DSOR,
	.ops		= &dsor_ops,
	.prot		= &dsor_proto,
};

static int __init dsor_register(void)
{
	return can_proto_register(&dsor_can_proto);
}
device_initcall(dsor_register);
