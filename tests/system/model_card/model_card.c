/* Preloaded into spate-fwd, makes its one DPDK device behave as a card that no emulator has:
 *
 *   net_iavf   an untrusted function: it says yes to promiscuous and all-multicast mode, and lets
 *              in only what its lists hold. After a reset, a stop does not free its ring's buffers
 *   net_bnxt   loses frames under 52 bytes
 *   net_ena    loses frames above the MTU that it has been told of, and raises its reset from a
 *              watchdog on rte_timer
 *
 * MODEL_DRIVER names the driver. MODEL_FOLDER has a FIFO, "events", where a letter raises an event,
 * and while it has a file "absent" no probe succeeds. */
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <rte_ethdev.h>
#include <rte_timer.h>
#include <unistd.h>

#define MOST_GROUPS 16
#define MOST_STATIONS 4
#define RING 1024
#define NEXT(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct card {
    struct rte_ether_addr own, groups[MOST_GROUPS], stations[MOST_STATIONS];
    struct rte_mempool *pool;
    struct rte_mbuf *ring[RING];
    uint16_t mtu;
    bool is_dead, is_recovering, has_callbacks, has_stopped_answering;
    struct {
        rte_eth_dev_cb_fn call;
        void *context;
    } listeners[RTE_ETH_EVENT_MAX];
} card;

static bool is(const char *driver)
{
    return strcmp(getenv("MODEL_DRIVER") ?: "", driver) == 0;
}

static const char *path_of(const char *name, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s/%s", getenv("MODEL_FOLDER"), name);
    return path;
}

static void announce(enum rte_eth_event_type event)
{
    if (card.listeners[event].call)
        card.listeners[event].call(0, event, card.listeners[event].context, NULL);
}

static void take_event(char letter)
{
    card.is_dead |= strchr("rxfw", letter) != NULL;
    card.is_recovering = letter == 'e';
    card.has_stopped_answering |= letter == 'w';
    if (letter != 'w')
        announce(letter == 'r'   ? RTE_ETH_EVENT_INTR_RESET
                 : letter == 'x' ? RTE_ETH_EVENT_INTR_RMV
                 : letter == 'e' ? RTE_ETH_EVENT_ERR_RECOVERING
                 : letter == 's' ? RTE_ETH_EVENT_RECOVERY_SUCCESS
                                 : RTE_ETH_EVENT_RECOVERY_FAILED);
}

static void *await_events(void *unused)
{
    char path[PATH_MAX], letter;
    int fd = open(path_of("events", path), O_RDWR | O_CLOEXEC);

    while (read(fd, &letter, 1) == 1) {
        pthread_mutex_lock(&lock);
        take_event(letter);
        pthread_mutex_unlock(&lock);
    }
    return unused;
}

int rte_timer_manage(void)
{
    pthread_mutex_lock(&lock);
    if (card.has_stopped_answering)
        announce(RTE_ETH_EVENT_INTR_RESET);
    pthread_mutex_unlock(&lock);
    return 0;
}

int rte_dev_probe(const char *arguments)
{
    static pthread_t thread;
    char path[PATH_MAX];

    if (!thread)
        pthread_create(&thread, NULL, await_events, NULL);
    if (access(path_of("absent", path), F_OK) == 0)
        return -EIO;
    pthread_mutex_lock(&lock);
    card = (struct card){.own = {{2, 0, 0, 0, 0, 0xca}}, .mtu = RTE_ETHER_MTU};
    pthread_mutex_unlock(&lock);
    return NEXT(rte_dev_probe)(arguments);
}

int rte_eth_dev_info_get(uint16_t id, struct rte_eth_dev_info *info)
{
    int result = NEXT(rte_eth_dev_info_get)(id, info);

    info->driver_name = getenv("MODEL_DRIVER");
    info->max_mtu = 9216;
    info->max_rx_pktlen = 9216 + RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN;
    return result;
}

int rte_eth_dev_callback_register(uint16_t id, enum rte_eth_event_type event,
                                  rte_eth_dev_cb_fn call, void *context)
{
    (void)id;
    pthread_mutex_lock(&lock);
    card.listeners[event].call = call;
    card.listeners[event].context = context;
    pthread_mutex_unlock(&lock);
    return 0;
}

int rte_eth_dev_callback_unregister(uint16_t id, enum rte_eth_event_type event,
                                    rte_eth_dev_cb_fn call, void *context)
{
    (void)call, (void)context;
    return rte_eth_dev_callback_register(id, event, NULL, NULL);
}

static struct rte_ether_addr *find(struct rte_ether_addr *list, size_t count,
                                   const struct rte_ether_addr *address)
{
    for (size_t i = 0; i < count; i++)
        if (rte_is_same_ether_addr(&list[i], address))
            return &list[i];
    return NULL;
}

static bool lets_in(const struct rte_mbuf *frame)
{
    const struct rte_ether_addr *to = rte_pktmbuf_mtod(frame, const struct rte_ether_addr *);

    if (is("net_ena"))
        return frame->data_len <= card.mtu + RTE_ETHER_HDR_LEN;
    return !is("net_iavf") || rte_is_broadcast_ether_addr(to) || find(&card.own, 1, to) ||
           find(card.groups, MOST_GROUPS, to) || find(card.stations, MOST_STATIONS, to);
}

static uint16_t on_receive(uint16_t id, uint16_t queue, struct rte_mbuf **frames, uint16_t count,
                           uint16_t room, void *context)
{
    (void)id, (void)queue, (void)room, (void)context;
    uint16_t kept = 0;

    pthread_mutex_lock(&lock);
    for (uint16_t i = 0; i < count; i++) {
        if (!card.is_dead && !card.is_recovering && lets_in(frames[i]))
            frames[kept++] = frames[i];
        else
            rte_pktmbuf_free(frames[i]);
    }
    pthread_mutex_unlock(&lock);
    return kept;
}

/* A frame is lost by going to nobody, since a sender counts on the number that it gave. */
static uint16_t on_transmit(uint16_t id, uint16_t queue, struct rte_mbuf **frames, uint16_t count,
                            void *context)
{
    (void)id, (void)queue, (void)context;
    for (uint16_t i = 0; i < count; i++)
        if (is("net_bnxt") && frames[i]->data_len < 52)
            memset(rte_pktmbuf_mtod(frames[i], void *), 0, frames[i]->data_len);
    return count;
}

int rte_eth_dev_start(uint16_t id)
{
    if (!card.has_callbacks) {
        rte_eth_add_rx_callback(id, 0, on_receive, NULL);
        rte_eth_add_tx_callback(id, 0, on_transmit, NULL);
    }
    card.has_callbacks = true;
    fputs("the model starts\n", stderr);
    if (is("net_iavf") && rte_pktmbuf_alloc_bulk(card.pool, card.ring, RING) != 0)
        return -ENOMEM;
    return NEXT(rte_eth_dev_start)(id);
}

static void empty_ring(void)
{
    rte_pktmbuf_free_bulk(card.ring, RING);
    memset(card.ring, 0, sizeof(card.ring));
}

int rte_eth_dev_stop(uint16_t id)
{
    if (!card.is_dead)
        empty_ring();
    return NEXT(rte_eth_dev_stop)(id);
}

int rte_eth_rx_queue_setup(uint16_t id, uint16_t queue, uint16_t size, unsigned node,
                           const struct rte_eth_rxconf *settings, struct rte_mempool *pool)
{
    empty_ring();
    card.pool = pool;
    return NEXT(rte_eth_rx_queue_setup)(id, queue, size, node, settings, pool);
}

int rte_eth_dev_set_mtu(uint16_t id, uint16_t mtu)
{
    (void)id;
    card.mtu = mtu;
    return 0;
}

int rte_eth_promiscuous_enable(uint16_t id)
{
    (void)id;
    return 0;
}

int rte_eth_allmulticast_enable(uint16_t id)
{
    (void)id;
    return 0;
}

int rte_eth_macaddr_get(uint16_t id, struct rte_ether_addr *address)
{
    (void)id;
    *address = card.own;
    return 0;
}

int rte_eth_dev_default_mac_addr_set(uint16_t id, struct rte_ether_addr *address)
{
    (void)id;
    card.own = *address;
    return 0;
}

int rte_eth_dev_set_mc_addr_list(uint16_t id, struct rte_ether_addr *list, uint32_t count)
{
    (void)id;
    if (count > MOST_GROUPS)
        return -EIO;
    pthread_mutex_lock(&lock);
    for (uint32_t i = 0; i < MOST_GROUPS; i++)
        card.groups[i] = i < count ? list[i] : (struct rte_ether_addr){0};
    pthread_mutex_unlock(&lock);
    return 0;
}

static int replace_station(const struct rte_ether_addr *old, const struct rte_ether_addr *new)
{
    pthread_mutex_lock(&lock);
    struct rte_ether_addr *place = find(card.stations, MOST_STATIONS, old);
    if (place)
        *place = *new;
    pthread_mutex_unlock(&lock);
    return place ? 0 : -ENOSPC;
}

int rte_eth_dev_mac_addr_add(uint16_t id, struct rte_ether_addr *address, uint32_t pool)
{
    (void)id, (void)pool;
    if (find(card.stations, MOST_STATIONS, address))
        return 0;
    return replace_station(&(struct rte_ether_addr){0}, address);
}

int rte_eth_dev_mac_addr_remove(uint16_t id, struct rte_ether_addr *address)
{
    (void)id;
    return replace_station(address, &(struct rte_ether_addr){0});
}
