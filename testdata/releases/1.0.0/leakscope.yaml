# Settings for leakscope. Each is explained under /usr/share/doc/leakscope/docs.
#
# A line with no space after its "#" is a setting: remove the "#" to use it. It
# shows the default, unless the comment above it says "Example".
#
# After a change:  leakscope config check FILE && systemctl reload leakscope

version: 1

# A directory for embedded ClickHouse, or a server's URL such as
# https://clickhouse.example.net:8443/bgp.
store: /var/lib/leakscope
# Separate studies can share a store.
#dataset: default

# What routes are judged by. A check that has no data is "unchecked".
# Example: exports of a validator, as files, directories or URLs. See also serve.rtr.
#rpki: [/var/lib/rpki-client/json]
# Example: trust anchor locators, to validate the RPKI with no other software.
#tal: [/etc/tals/ripe.tal]
# Example: CAIDA's AS relationships and organisations, and AS names.
#as_rel: [/var/lib/leakscope/as-rel]
#as2org: [/var/lib/leakscope/as2org]
#as_names: [/var/lib/leakscope/asn.txt]

log:
  # debug, info, warn or error; text or json.
  #level: info
  #format: text

serve:
  bmp:
    # Routers can reach only an address that is not loopback. "off" listens nowhere.
    # Example: every address, for the routers of one network.
    #listen: "[::]:11019"
    #allow: [192.0.2.0/24]
    # Example: TLS. With a ca, routers must show a certificate.
    #tls: {cert: /etc/leakscope/bmp.pem, key: /etc/leakscope/bmp.key, ca: /etc/leakscope/routers.pem}
    # How long the routes of a lost router are kept.
    #purge_after: 15m
    # The most connections, and each router's largest message, peers and routes.
    #max_connections: 256
    #max_message: 1048576
    #max_peers: 10000
    #max_routes: 50000000

  http:
    # The console, /metrics, /healthz and /readyz. Off loopback it needs console.token.
    # Example: the address that is used if none is given.
    #listen: 127.0.0.1:11020

  # Example: a name for a router that connects, and a router that waits to be called.
  #routers:
  #  - {name: edge1, address: 192.0.2.1}
  #  - {name: edge2, dial: "192.0.2.2:11019"}

  # Example: read new MRT files from a public collector and from a directory.
  #follow:
  #  - rrc00
  #  - {from: /var/spool/mrt, source: lab, every: 1m, silent_after: 1h}

  # Example: RPKI caches, as host:port or tls://host:port.
  #rtr: ["127.0.0.1:323"]
  rpki:
    # RPKI data is a problem at this age, or when this share of it vanishes.
    #max_age: 12h
    #shrink_percent: 10
    # The times between looks at a file and at a URL, and between calls to a lost cache.
    #file_interval: 2s
    #url_interval: 5m
    #rtr_retry: 1m
    # Example: drop a source's data this long after its last good read.
    #expire: 1d
    # Example: ask a cache at least this often.
    #rtr_refresh: 10m
    # Example: for tls:// caches and https:// URLs.
    #tls: {ca: /etc/leakscope/caches.pem}

  # Example: delete rows, recordings and reports at this age. By default they stay.
  #retention: 90d
  # Example: keep each router's BMP stream, which analyze can read again.
  #record: /var/lib/leakscope/recordings
  # Example: where checkpoints and unsent messages are kept, if not inside the store.
  #state: /var/lib/leakscope/state
  # How often each router's tables are saved.
  #checkpoint_every: 5m

  # A secret may be written as env:NAME or file:PATH. The service reads variables
  # from /etc/leakscope/environment, which only root need be able to read.
  # Example: one destination of each kind, and the relay for mail.
  #destinations:
  #  - {name: pager, webhook: "https://pager.example.net/bgp", secret: "env:PAGER_SECRET"}
  #  - {name: chat, slack: "env:SLACK_URL"}
  #  - {name: noc, mail: [noc@example.net]}
  #  - {name: shelf, directory: /var/lib/leakscope/reports}
  #smtp:
  #  server: mail.example.net:587
  #  from: leakscope@example.net
  #  username: leakscope
  #  password: env:SMTP_PASSWORD
  #  tls: starttls

  alerts:
    # Example: by default alerts go to every destination but the directories.
    #to: [pager, chat]
    #min_severity: medium
    # Alert only on what touches detect.watch.
    #watched_only: false
    # How long an incident must stay over before its end is told.
    #end_after: 30s
    # How long a router may say nothing.
    #silent_after: 15m
    # Past these rates, alerts are gathered into a digest.
    #burst: 20
    #per_hour: 60

  # Example: a daily mail, and a weekly file on one AS's hijacks.
  #reports:
  #  - {name: daily, cron: "0 7 * * *", timezone: Europe/London, to: [noc]}
  #  - {name: weekly, cron: "0 7 * * 1", format: markdown, kind: hijack, as: [64496], min_severity: high, to: [shelf]}

validation:
  # draft-07 selects the superseded ASPA procedure.
  #aspa_procedure: current
  # Act on the expiry times in exports.
  #drop_expired: false
  # Example: local exceptions to the RPKI (RFC 8416).
  #slurm: [/etc/leakscope/slurm.json]
  # Example: what each neighbour is to you, and a VRF that holds Internet routes.
  #neighbors:
  #  - {as: 64501, role: provider}
  #  - {source: edge1, address: 192.0.2.9, role: rs, first_as_check: false}
  #  - {distinguisher: "64496:1", internet: true}
  # Example: exceptions to the checks. The first entry that applies wins.
  #policy:
  #  - {prefixes: [198.51.100.0/24], rov: valid}
  #  - {as: 64511, aspa: off, spl: off}

detect:
  # Example: your own space and networks, and who may announce them to clean traffic.
  #watch:
  #  prefixes:
  #    - {prefix: 203.0.113.0/24, origins: [64496], upstreams: [64501, 64502]}
  #  ases:
  #    - {as: 64496, upstreams: [64501, 64502]}
  #  scrubbers: [64510]
  # Example: a known case that should raise nothing.
  #ignore:
  #  - {kind: hijack, suspect: 64497, prefix: 198.51.100.0/24, until: 2030-01-01, reason: migration}
  # Either list may also be in CSV files, named by watch_files and ignore_files.
  # Example: another weight for one kind of evidence.
  #weights: {rov_invalid: 6}
  # The least scores of the two upper severities.
  #medium: 7
  #high: 12
  # An incident resumes if a route returns within this time.
  #reopen: 6h
  # One without proof is taken as normal after this time.
  #settle: 7d
  # How long a past origin or neighbour is remembered.
  #history: 30d

# A server's password is read only from LEAKSCOPE_CLICKHOUSE_PASSWORD.
clickhouse:
  #database: leakscope
  # Example: an account, the certificates to trust, and a cluster to make the tables on.
  #user: leakscope
  #ca_file: /etc/leakscope/clickhouse.pem
  #cluster: bgp
  # The longest wait for one insert, and the longest that a row stays in memory.
  #timeout: 1m
  #flush_interval: 2s
  # Rows wait on disk while ClickHouse is away.
  #spool_mib: 1024
  # Example: another place for them.
  #spool_dir: /var/lib/leakscope/spool

# The built-in relying party, which runs if tal is set.
repository:
  #refresh: 10m
  # Reject all that RFC 6487 rejects; accept objects in superseded profiles.
  #strict: false
  #legacy_profiles: false
  # The time for one repository and for all, and the least between two fetches of one.
  #fetch_timeout: 10m
  #total_timeout: 30m
  #min_poll: 1m
  # Limits on a file, on a repository and on a chain of certificates.
  #max_object_size: 20MiB
  #max_unpacked_size: 8GiB
  #max_files: 3000000
  #max_objects: 20000000
  #max_depth: 32
  # The rsync program; "" uses RRDP alone.
  #rsync: rsync
  # Fetch from addresses that are not public, as in a lab.
  #allow_private: false
  # Example: another cache, and more certificates to trust.
  #cache: /var/cache/leakscope/rpki
  #ca_file: /etc/leakscope/repositories.pem

# Downloads from RIS, RouteViews and the archives of RPKI and AS data.
archive:
  #parallel: 4
  #retries: 4
  #retry_wait: 1s
  #timeout: 1m
  # Example: another cache, and mirrors.
  #cache: /var/cache/leakscope/archive
  #ris_url: https://mirror.example.net/ris
  #routeviews_url: https://mirror.example.net/routeviews
  #rpki_url: https://mirror.example.net/rpki
  #caida_url: https://mirror.example.net/caida

console:
  # The address of "leakscope console". The daemon uses serve.http.listen.
  #listen: 127.0.0.1:8080
  #timeout: 15s
  # Listen off loopback with no token, because something else guards the console.
  #allow_unauthenticated: false
  # Example: a token that every request must bring, and the console's host names.
  #token: env:CONSOLE_TOKEN
  #hosts: [bgp.example.net]
