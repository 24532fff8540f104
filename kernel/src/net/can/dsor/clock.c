// SPDX-License-Identifier: GPL-2.0
/*
 * Sets the computer's clock, and the RTC, from the GPS node's time frames.
 */

#include <linux/moduleparam.h>
#include <linux/timex.h>
#include <linux/workqueue.h>

#include "protocol.h"

/*
 * 2025 to 2069, as in userspace/runtime/daemon/src/calendar.rs. An RTC that has
 * lost its power starts before that, and so does a GPS with no fix.
 */
#define FIRST_SECOND	1735689600LL
#define END_SECOND	3155760000LL

/* So many frames in a row must keep pace, so a stray or frozen time is not taken. */
#define FRAMES_NEEDED	3
#define JITTER_NS	(250 * NSEC_PER_MSEC)
/* A clock that is nearer than this is left alone. */
#define TOLERANCE_NS	(500 * NSEC_PER_MSEC)

static bool set_clock = true;
module_param(set_clock, bool, 0644);
MODULE_PARM_DESC(set_clock, "Set the clock and the RTC from the GPS node's time");

/* The GPS's time less the monotonic clock, by the last frames that agreed. */
static atomic64_t gps_offset;

bool dsor_time_is_plausible(time64_t seconds)
{
	return seconds >= FIRST_SECOND && seconds < END_SECOND;
}

static void step_clock(struct work_struct *unused)
{
	s64 error = atomic64_read(&gps_offset) - ktime_mono_to_real(0);
	struct timespec64 step = ns_to_timespec64(error);
	/* A status without STA_UNSYNC has the kernel write the clock to the RTC. */
	struct __kernel_timex request = {
		.modes = ADJ_SETOFFSET | ADJ_STATUS | ADJ_MAXERROR,
		.time.tv_sec = step.tv_sec,
		.time.tv_usec = step.tv_nsec / NSEC_PER_USEC,
	};

	if (abs(error) > TOLERANCE_NS && do_adjtimex(&request) >= 0)
		pr_notice("dsor: the clock is set from the GPS, by %lld s\n", step.tv_sec);
}

static DECLARE_WORK(step_work, step_clock);

void dsor_clock_follow(u32 seconds, u32 micros)
{
	static DEFINE_SPINLOCK(lock);
	static s64 last_offset;
	static u32 last_seconds;
	static int in_a_row;
	s64 offset = ktime_add_us(ktime_set(seconds, 0), micros) - ktime_get();

	spin_lock(&lock);
	if (!dsor_time_is_plausible(seconds) || micros >= USEC_PER_SEC)
		in_a_row = 0;
	else if (seconds > last_seconds && abs(offset - last_offset) <= JITTER_NS)
		in_a_row++;
	else
		in_a_row = 1;
	last_offset = offset;
	last_seconds = seconds;

	if (in_a_row == FRAMES_NEEDED) {
		in_a_row--;
		atomic64_set(&gps_offset, offset);
		if (READ_ONCE(set_clock) && abs(offset - ktime_mono_to_real(0)) > TOLERANCE_NS)
			schedule_work(&step_work);
	}
	spin_unlock(&lock);
}
