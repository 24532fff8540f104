# Starts the kernel in this file. The card's boot.scr has set vb_card, vb_slot and bootargs.
setenv vb_tree
@CHOICES@
# A board that has no tree here gets the one that U-Boot itself runs with.
setenv vb_fdt ${fdtcontroladdr}
if env exists vb_tree; then
	setenv vb_fdt
	load ${vb_card} ${fdt_addr_r} /${vb_slot}/kernel ${vb_tree} && fdt addr ${fdt_addr_r} && setenv vb_fdt ${fdt_addr_r}
fi
if env exists vb_tree && env exists vb_fdt; then
	fdt resize 1000
@COMMANDS@
fi
# The archive stays where it is loaded, since a large one has no room for a copy.
setenv initrd_high ffffffffffffffff
if env exists vb_fdt && load ${vb_card} ${kernel_addr_r} /${vb_slot}/kernel @KERNEL@ && load ${vb_card} ${ramdisk_addr_r} /${vb_slot}/initcpio; then
	@BOOT@ ${kernel_addr_r} ${ramdisk_addr_r}:${filesize} ${vb_fdt}
fi
