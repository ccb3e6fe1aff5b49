/* The exported models, each fitted with 32 inducing points to 4 inputs. */
#ifndef MODELS_H
#define MODELS_H

#include "cauchy.h"
#include "compact.h"
#include "ep_ep.h"
#include "ep_gp.h"
#include "het_ep.h"
#include "network.h"
#include "svgp.h"

#include <stddef.h>

static const struct exported {
    const char *name;
    const unsigned char *bytes;
    size_t size;
} models[] = {
    {"svgp", svgp_bytes, SVGP_SIZE},
    {"ep-gp", ep_gp_bytes, EP_GP_SIZE},
    /* Also ep-gp. The heaviest tails take the most components to describe. */
    {"cauchy", cauchy_bytes, CAUCHY_SIZE},
    {"ep-ep", ep_ep_bytes, EP_EP_SIZE},
    {"het-ep", het_ep_bytes, HET_EP_SIZE},
    /* The compact form of that one. */
    {"compact", compact_bytes, COMPACT_SIZE},
    {"network", network_bytes, NETWORK_SIZE},
};

#endif
