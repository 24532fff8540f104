/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The socket interfaces CANPROTO_CAN and CANPROTO_DSOR.
 *
 * This file includes nothing, so a program can use it without the kernel's
 * headers. All numbers are in host byte order.
 */

#ifndef _CAN_DSOR_H
#define _CAN_DSOR_H

/* These are far from mainline's numbers, so a stock kernel refuses them. */
#define CANPROTO_CAN	30	/* with SOCK_RAW */
#define CANPROTO_DSOR	31	/* with SOCK_DGRAM */

/*
 * The arbitration field, from bit 31 down: the 11-bit identifier, 18 more bits
 * that are zero in a standard frame, IDE, RTR and an unused bit.
 */
#define CAN_IDE			0x4U
#define CAN_RTR			0x2U
#define CAN_STANDARD_SHIFT	21
#define CAN_EXTENDED_SHIFT	3

/**
 * struct sockaddr_arb - an address of CANPROTO_CAN
 * @family: AF_CAN
 * @arb: the arbitration field
 * @mask: for bind(), the bits of @arb that need not match
 * @ifindex: the interface, or 0 for all
 */
struct sockaddr_arb {
	unsigned short family;
	unsigned int arb;
	unsigned int mask;
	unsigned int ifindex;
};

#define DSOR_MAX_MESSAGE	4096

#define DSOR_BY_ID	0
#define DSOR_BY_PORT	1

#define DSOR_ANY_NODE	0x7f
#define DSOR_ANY_ID	0xffffffffU

/**
 * struct sockaddr_dsor - an address of CANPROTO_DSOR
 * @family: AF_CAN
 * @priority: the top 8 bits of the frames' identifiers
 * @node: the other node; bind() also takes DSOR_ANY_NODE
 * @service: DSOR_BY_ID or DSOR_BY_PORT
 * @id: the message's identifier, for which bind() also takes DSOR_ANY_ID; or a
 *	port up to 255, which is the local one only in bind()
 * @ifindex: the interface; 0 hears all, and sends on the socket's own or else
 *	on CONFIG_DSOR_INTERFACE
 */
struct sockaddr_dsor {
	unsigned short family;
	unsigned char priority;
	unsigned char node;
	unsigned int service;
	unsigned int id;
	unsigned int ifindex;
};

/* The options each take an int. */
#define SOL_CAN_DSOR	(100 + CANPROTO_DSOR)
/* The socket's own node. Set it before the first bind() or send(). */
#define DSOR_NODE	1
/* Put off acknowledging each message's last frame until DSOR_ACK_NOW. */
#define DSOR_ACK_LATE	2
#define DSOR_ACK_NOW	3

#endif /* _CAN_DSOR_H */
