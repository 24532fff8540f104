// SPDX-License-Identifier: GPL-2.0
/*
 * canip0: an interface that carries UDP datagrams as DSOR messages.
 *
 * No address crosses the bus. A node's is the interface's own, with the node's
 * number in its low 7 bits.
 */

#include <linux/if_arp.h>
#include <linux/inetdevice.h>
#include <linux/udp.h>
#include <net/ip.h>

#include "protocol.h"

#define PRIORITY	0xe0
#define NODE_BITS	0x7f
#define HEADERS_SIZE	(sizeof(struct iphdr) + sizeof(struct udphdr))

static struct net_device *canip;
static struct listener listener;

static __be32 node_address(u8 node)
{
	struct in_device *in_dev = __in_dev_get_rcu(canip);
	struct in_ifaddr *own = in_dev ? rcu_dereference(in_dev->ifa_list) : NULL;

	return own ? (own->ifa_local & ~htonl(NODE_BITS)) | htonl(node) : 0;
}

bool dsor_udp_wants(const struct dsor_envelope *envelope)
{
	return canip && netif_running(canip) && node_address(0) &&
	       envelope->ifindex == dsor_home_ifindex() &&
	       FIELD_GET(ID_DESTINATION, envelope->id) == CONFIG_DSOR_NODE_ID;
}

enum dsor_delivery dsor_udp_deliver(struct sk_buff *message)
{
	const struct dsor_envelope *envelope = dsor_envelope(message);
	struct sk_buff *skb = skb_clone(message, GFP_ATOMIC);
	struct udphdr *udp;
	struct iphdr *ip;

	if (!skb)
		return DSOR_NOT_TAKEN;

	BUILD_BUG_ON(HEADERS_SIZE > DSOR_UDP_HEADROOM);
	memset(skb->cb, 0, sizeof(skb->cb));
	udp = skb_push(skb, sizeof(*udp));
	*udp = (struct udphdr){
		.source = htons(le16_to_cpu(envelope->header.udp.from)),
		.dest = htons(le16_to_cpu(envelope->header.udp.to)),
		.len = htons(skb->len),
	};
	ip = skb_push(skb, sizeof(*ip));
	*ip = (struct iphdr){
		.version = 4,
		.ihl = sizeof(*ip) / 4,
		.tos = envelope->header.udp.tos,
		.tot_len = htons(skb->len),
		.ttl = IPDEFTTL,
		.protocol = IPPROTO_UDP,
	};
	ip->saddr = node_address(FIELD_GET(ID_SOURCE, envelope->id));
	ip->daddr = node_address(CONFIG_DSOR_NODE_ID);
	ip_send_check(ip);

	skb_reset_mac_header(skb);
	skb->protocol = htons(ETH_P_IP);
	skb->dev = canip;
	if (netif_rx(skb) != NET_RX_SUCCESS)
		return DSOR_NOT_TAKEN;

	DEV_STATS_INC(canip, rx_packets);
	DEV_STATS_ADD(canip, rx_bytes, message->len);

	return DSOR_TAKEN;
}

static void canip_sent(struct sk_buff *message, int err)
{
	if (err) {
		DEV_STATS_INC(canip, tx_errors);
	} else {
		DEV_STATS_INC(canip, tx_packets);
		DEV_STATS_ADD(canip, tx_bytes, message->len);
	}
	consume_skb(message);
}

/* Make a message of a whole UDP datagram for one node, or refuse. */
static bool to_message(struct sk_buff *skb)
{
	struct dsor_envelope envelope = {
		.ifindex = dsor_home_ifindex(),
		.header_length = HEADER_UDP,
		.done = canip_sent,
	};
	const struct udphdr *udp;
	const struct iphdr *ip;
	u8 node;

	if (skb->protocol != htons(ETH_P_IP) || skb->len < HEADERS_SIZE ||
	    skb->len > HEADERS_SIZE + DSOR_MAX_MESSAGE || skb_linearize(skb))
		return false;

	ip = (void *)skb->data;
	node = ntohl(ip->daddr) & NODE_BITS;
	if (ip->protocol != IPPROTO_UDP || ip->ihl != sizeof(*ip) / 4 ||
	    ip_is_fragment(ip) || node == DSOR_ANY_NODE)
		return false;

	rcu_read_lock();
	if (ip->daddr != node_address(node))
		envelope.ifindex = 0;
	rcu_read_unlock();
	if (!envelope.ifindex)
		return false;

	udp = (void *)(ip + 1);
	envelope.id = dsor_id(PRIORITY, CONFIG_DSOR_NODE_ID, node);
	envelope.header.udp.to = cpu_to_le16(ntohs(udp->dest));
	envelope.header.udp.from = cpu_to_le16(ntohs(udp->source));
	envelope.header.udp.tos = ip->tos;
	*dsor_envelope(skb) = envelope;
	skb_pull(skb, HEADERS_SIZE);

	return true;
}

static netdev_tx_t canip_xmit(struct sk_buff *skb, struct net_device *dev)
{
	if (!to_message(skb) || dsor_transmit(skb)) {
		DEV_STATS_INC(dev, tx_dropped);
		kfree_skb(skb);
	}

	return NETDEV_TX_OK;
}

static int listen_on(int ifindex)
{
	listener_stop(&listener);

	return ifindex ? dsor_listen(&listener, ifindex, CONFIG_DSOR_NODE_ID) : 0;
}

void dsor_udp_attach(int ifindex)
{
	if (canip && netif_running(canip) && listen_on(ifindex))
		netdev_err(canip, "cannot listen to %s\n", CONFIG_DSOR_INTERFACE);
}

static int canip_open(struct net_device *dev)
{
	return listen_on(dsor_home_ifindex());
}

static int canip_stop(struct net_device *dev)
{
	return listen_on(0);
}

static const struct net_device_ops canip_ops = {
	.ndo_open	= canip_open,
	.ndo_stop	= canip_stop,
	.ndo_start_xmit	= canip_xmit,
};

static void canip_setup(struct net_device *dev)
{
	dev->netdev_ops = &canip_ops;
	dev->type = ARPHRD_VOID;
	dev->flags = IFF_NOARP;
	dev->priv_flags |= IFF_NO_QUEUE;
	/* A smaller one would make fragments, which cannot be carried. */
	dev->mtu = HEADERS_SIZE + DSOR_MAX_MESSAGE;
	dev->min_mtu = dev->mtu;
	dev->max_mtu = dev->mtu;
}

static int __init canip_init(void)
{
	struct net_device *dev;
	int err;

	dev = alloc_netdev(0, "canip%d", NET_NAME_ENUM, canip_setup);
	if (!dev)
		return -ENOMEM;

	err = register_netdev(dev);
	if (err)
		free_netdev(dev);
	else
		canip = dev;

	return err;
}
device_initcall(canip_init);
