/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sets the SJA1000's acceptance filter from what the sockets want. This is part
 * of sja1000.c.
 *
 * The filter can be written only in reset mode, which empties the receive FIFO
 * and aborts the frame on the bus. So a change waits for a quiet moment, and
 * one that would only narrow the filter is never forced.
 */

#ifndef SJA1000_FILTER_H
#define SJA1000_FILTER_H

#include <linux/can/acceptance.h>
#include <linux/can/can-ml.h>

/* In single filter mode: 29 bits of an extended identifier, then RTR. */
#define SINGLE_SHIFT		3
/*
 * In dual filter mode each half starts with the top of an identifier. Below a
 * standard one, and at the very end, lie RTR and data.
 */
#define DUAL_STANDARD_SHIFT	5
#define DUAL_EXTENDED_SHIFT	13
#define DUAL_DATA		0xf

/* After half of these tries, a frame that is being received is given up. */
#define FILTER_TRIES		100
#define FILTER_PAUSE_US		100

/* In reset mode, write the filter, and give the mode bit that goes with it. */
static u8 sja1000_write_filter(struct sja1000_priv *priv)
{
	int i;

	for (i = 0; i < 4; i++) {
		priv->write_reg(priv, SJA1000_ACCC0 + i, priv->filter.code >> (24 - 8 * i));
		priv->write_reg(priv, SJA1000_ACCM0 + i, ~priv->filter.care >> (24 - 8 * i));
	}

	return priv->filter.single ? MOD_AFM : 0;
}

static bool sja1000_is_quiet(struct sja1000_priv *priv, int tries)
{
	u8 status = priv->read_reg(priv, SJA1000_SR);

	return !priv->can.echo_skb[0] && !(status & SR_RBS) &&
	       (!(status & SR_RS) || tries >= FILTER_TRIES / 2);
}

static void sja1000_rewrite_filter(struct net_device *dev, u8 mode)
{
	struct sja1000_priv *priv = netdev_priv(dev);

	priv->write_reg(priv, SJA1000_MOD, mode | MOD_RM);
	mode = (mode & ~MOD_AFM) | sja1000_write_filter(priv);
	/* The filter's mode, too, can change only in reset mode. */
	priv->write_reg(priv, SJA1000_MOD, mode | MOD_RM);
	priv->write_reg(priv, SJA1000_MOD, mode);

	if (priv->can.echo_skb[0]) {
		dev->stats.tx_aborted_errors++;
		can_free_echo_skb(dev, 0, NULL);
		netif_wake_queue(dev);
	}
}

static bool sja1000_try_filter(struct net_device *dev,
			       const struct sja1000_filter *filter, int tries)
{
	struct sja1000_priv *priv = netdev_priv(dev);
	bool on_bus, done;
	u8 mode;

	netif_tx_lock_bh(dev);
	spin_lock_irq(&priv->mode_lock);
	mode = priv->read_reg(priv, SJA1000_MOD);
	/* A controller that is stopped or bus-off gets it when it starts. */
	on_bus = !(mode & MOD_RM);
	done = !on_bus || tries == FILTER_TRIES || sja1000_is_quiet(priv, tries);
	if (done) {
		priv->filter = *filter;
		if (on_bus)
			sja1000_rewrite_filter(dev, mode);
	}
	spin_unlock_irq(&priv->mode_lock);
	netif_tx_unlock_bh(dev);

	return done;
}

/*
 * Only single filter mode sees a whole extended identifier, but it would hold
 * both formats to one pattern. So with standard frames each format gets a half.
 */
static struct sja1000_filter sja1000_filter_for(const struct can_acceptance *sum)
{
	const struct can_id_set *standard = &sum->standard, *extended = &sum->extended;
	struct sja1000_filter filter = { .single = !standard->wanted };
	u16 code, care;

	if (filter.single) {
		/* No filter shuts everything out, so that takes the last identifier. */
		filter.code = (extended->wanted ? extended->id : CAN_EFF_MASK) << SINGLE_SHIFT;
		filter.care = ~extended->vary << SINGLE_SHIFT;
		return filter;
	}

	code = standard->id << DUAL_STANDARD_SHIFT;
	care = ~standard->vary << DUAL_STANDARD_SHIFT;
	filter.code = (u32)code << 16;
	filter.care = (u32)care << 16;
	if (extended->wanted) {
		code = extended->id >> DUAL_EXTENDED_SHIFT & ~DUAL_DATA;
		care = ~extended->vary >> DUAL_EXTENDED_SHIFT & ~DUAL_DATA;
	}
	filter.code |= code;
	filter.care |= care;

	return filter;
}

/* Whether the old filter is certain to pass all that the new one is for. */
static bool sja1000_filter_covers(struct sja1000_filter old, struct sja1000_filter new)
{
	if (old.single && !new.single)
		return false;

	if (!old.single && new.single) {
		old.code <<= 16;
		old.care <<= 16;
	}

	return !((~new.care | (new.code ^ old.code)) & old.care);
}

static int sja1000_accept(struct net_device *dev, const struct can_acceptance *sum)
{
	struct sja1000_filter filter = sja1000_filter_for(sum);
	struct sja1000_priv *priv = netdev_priv(dev);
	int tries = 0;

	if ((sum->standard.wanted || sum->extended.wanted) &&
	    !sja1000_filter_covers(priv->filter, filter)) {
		while (!sja1000_try_filter(dev, &filter, tries++))
			usleep_range(FILTER_PAUSE_US, 2 * FILTER_PAUSE_US);
		return 0;
	}

	if (!sum->may_narrow ||
	    (filter.code == priv->filter.code && filter.care == priv->filter.care) ||
	    sja1000_try_filter(dev, &filter, 0))
		return 0;

	return -EBUSY;
}

#endif /* SJA1000_FILTER_H */
