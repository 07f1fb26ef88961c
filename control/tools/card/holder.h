/* Who has a card open through VFIO or UIO. Linux makes an unbind from vfio-pci wait, beyond any
 * signal, until they have let go. */
#pragma once

#include "control/tools/card/card.h"
#include "shared/base/error.h"

/* Looks among the processes that we may see, and names one: "spate-fwd (process 7)". For VFIO, who
 * holds an IOMMU group holds all its members. */
bool card_find_holder(const struct card *card, struct error *holder);

/* Opens the card's VFIO group, as only one process can at a time. That finds holders that /proc
 * does not show, and keeps new ones out. Gives -1 otherwise, with errno EBUSY if it is held. */
int card_claim_group(const struct card *card);
