// SPDX-License-Identifier: GPL-2.0-only
/* Greets the kernel's log when it is loaded. */

#include <linux/module.h>

static char *whom = "sea";
module_param(whom, charp, 0444);
MODULE_PARM_DESC(whom, "Whom to greet");

static int __init example_init(void)
{
	pr_info("example: hello, %s\n", whom);
	return 0;
}
module_init(example_init);

MODULE_DESCRIPTION("An example of an out-of-tree module");
MODULE_LICENSE("GPL");
