/* SPDX-License-Identifier: GPL-2.0 */
/* Hardware acceptance filters that follow the bound sockets. */

#ifndef _CAN_ACCEPTANCE_H
#define _CAN_ACCEPTANCE_H

#include <linux/types.h>

struct net;
struct net_device;

/**
 * struct can_id_set - a set of identifiers
 * @wanted: false for the empty set
 * @id: one member
 * @vary: the bits in which the others may differ from it
 */
struct can_id_set {
	bool wanted;
	u32 id;
	u32 vary;
};

/* Grow a set by no more than it takes to hold another. */
static inline void can_id_set_add(struct can_id_set *set, u32 id, u32 vary)
{
	if (set->wanted)
		vary |= set->vary | (set->id ^ id);
	set->wanted = true;
	set->id = id & ~vary;
	set->vary = vary;
}

/**
 * struct can_acceptance - what an interface's sockets want to hear
 * @standard: the 11-bit identifiers
 * @extended: the 29-bit identifiers
 * @may_narrow: whether it is a good time to shut other frames out
 *
 * The driver's can_ml_priv::accept may sleep. When it returns, the controller
 * lets all these frames in. -EBUSY asks for another chance to narrow.
 */
struct can_acceptance {
	struct can_id_set standard;
	struct can_id_set extended;
	bool may_narrow;
};

#ifdef CONFIG_CAN_ACCEPTANCE
void can_acceptance_widen(struct net *net);
void can_acceptance_narrow_later(void);
#else
static inline void can_acceptance_widen(struct net *net) {}
static inline void can_acceptance_narrow_later(void) {}
#endif

#endif /* _CAN_ACCEPTANCE_H */
