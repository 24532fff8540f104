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

#define FILTER_OPEN		0xffffffffU
/* Where single filter mode has each format's identifier. */
#define FILTER_STANDARD_SHIFT	21
#define FILTER_EXTENDED_SHIFT	3

/* After half of these tries, a frame that is being received is given up. */
#define FILTER_TRIES		100
#define FILTER_PAUSE_US		100

/* In reset mode, write the filter, and give the mode bit that goes with it. */
static u8 sja1000_write_filter(struct sja1000_priv *priv)
{
	int i;

	for (i = 0; i < 4; i++) {
		priv->write_reg(priv, SJA1000_ACCC0 + i, priv->filter_code >> (24 - 8 * i));
		priv->write_reg(priv, SJA1000_ACCM0 + i, ~priv->filter_care >> (24 - 8 * i));
	}

	return priv->filter_care ? MOD_AFM : 0;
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

static bool sja1000_try_filter(struct net_device *dev, u32 code, u32 care, int tries)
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
		priv->filter_code = code;
		priv->filter_care = care;
		if (on_bus)
			sja1000_rewrite_filter(dev, mode);
	}
	spin_unlock_irq(&priv->mode_lock);
	netif_tx_unlock_bh(dev);

	return done;
}

static void sja1000_add_format(struct can_id_set *filter,
			       const struct can_id_set *format, int shift)
{
	/* Below an identifier lie RTR and perhaps data, which all pass. */
	if (format->wanted)
		can_id_set_add(filter, format->id << shift,
			       format->vary << shift | GENMASK(shift - 1, 0));
}

static int sja1000_accept(struct net_device *dev, const struct can_acceptance *sum)
{
	struct sja1000_priv *priv = netdev_priv(dev);
	/* No filter shuts everything out, so this takes the last identifier. */
	struct can_id_set filter = {
		.id = FILTER_OPEN << FILTER_EXTENDED_SHIFT,
		.vary = GENMASK(FILTER_EXTENDED_SHIFT - 1, 0),
	};
	int tries = 0;

	sja1000_add_format(&filter, &sum->standard, FILTER_STANDARD_SHIFT);
	sja1000_add_format(&filter, &sum->extended, FILTER_EXTENDED_SHIFT);
	if (filter.id == priv->filter_code && ~filter.vary == priv->filter_care)
		return 0;

	if (filter.wanted &&
	    (filter.vary | (filter.id ^ priv->filter_code)) & priv->filter_care) {
		while (!sja1000_try_filter(dev, filter.id, ~filter.vary, tries++))
			usleep_range(FILTER_PAUSE_US, 2 * FILTER_PAUSE_US);
		return 0;
	}

	if (sum->may_narrow && !sja1000_try_filter(dev, filter.id, ~filter.vary, 0))
		return -EBUSY;

	return 0;
}

#endif /* SJA1000_FILTER_H */
