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
# The data set to write and read. Data sets keep unrelated work apart in one store.
#dataset: default

# The data that routes are validated against. Without its data, a check gives the
# verdict "unchecked".
# Example: exports of an RPKI validator, as files, directories or URLs. See also serve.rtr.
#rpki: [/var/lib/rpki-client/json]
# Example: trust anchor locators, to validate the RPKI with no other software.
#tal: [/etc/tals/ripe.tal]
# Example: CAIDA's AS relationships and organisations, and AS names.
#as_rel: [/var/lib/leakscope/as-rel]
#as2org: [/var/lib/leakscope/as2org]
#as_names: [/var/lib/leakscope/asn.txt]
# Example: your corrections of AS relationships, and IRR dumps with route objects.
#as_rel_override: [/etc/leakscope/as-rel-override.txt]
#irr: [/var/lib/leakscope/irr]
# Example: whom to call at other networks, with the columns as, name, email, phone, url and note.
#contacts: [/etc/leakscope/contacts.csv]

log:
  # debug, info, warn or error.
  #level: info
  # text or json.
  #format: text

serve:
  bmp:
    # Where routers connect. The default is 127.0.0.1:11019, which no other machine
    # can reach. "off" turns the listener off.
    # Example: listen on every address, and accept only routers in 192.0.2.0/24.
    #listen: "[::]:11019"
    #allow: [192.0.2.0/24]
    # Example: TLS. With ca set, each router must present a certificate signed by that CA.
    #tls: {cert: /etc/leakscope/bmp.pem, key: /etc/leakscope/bmp.key, ca: /etc/leakscope/routers.pem}
    # How long a router's routes are kept after its BMP session is lost.
    #purge_after: 15m
    # The most BMP connections at one time.
    #max_connections: 256
    # Limits for each router: the bytes in one message, its peers and its routes.
    #max_message: 1048576
    #max_peers: 10000
    #max_routes: 50000000

  http:
    # Serves the console, /metrics, /healthz and /readyz. On any address but
    # loopback, console.token must be set.
    # Example: the default address.
    #listen: 127.0.0.1:11020

  # Example: edge1 connects to leakscope; edge2 is passive, so leakscope connects to it.
  #routers:
  #  - {name: edge1, address: 192.0.2.1}
  #  - {name: edge2, dial: "192.0.2.2:11019"}

  # Example: read new MRT files from a public collector and from a directory.
  #follow:
  #  - rrc00
  #  - {from: /var/spool/mrt, source: lab, every: 1m, silent_after: 1h, only_mine: true}
  # Keep only the routes that concern the watch list, from everything that is followed.
  #only_mine: false
  # Download the RPKI and AS data for which no source is given, and keep it fresh.
  #fetch_context: false

  # Example: RPKI caches, as host:port or tls://host:port.
  #rtr: ["127.0.0.1:323"]
  rpki:
    # Alert when a source's data is older than this.
    #max_age: 12h
    # Alert when a source loses this percentage of its payloads.
    #shrink_percent: 10
    # How often a file and a URL are checked for new data.
    #file_interval: 2s
    #url_interval: 5m
    # The longest wait before reconnecting to an RTR cache.
    #rtr_retry: 1m
    # Example: stop using a source's data once the source has been unreadable this long.
    #expire: 1d
    # Example: ask each RTR cache for changes at least this often.
    #rtr_refresh: 10m
    # Example: the certificates to trust for tls:// caches and https:// URLs.
    #tls: {ca: /etc/leakscope/caches.pem}

  # Example: delete rows, recordings and reports at this age. By default they are kept.
  #retention: 90d
  # Example: record each router's BMP stream, for leakscope analyze to read later.
  #record: /var/lib/leakscope/recordings
  # Example: where checkpoints and unsent messages are kept, if not inside the store.
  #state: /var/lib/leakscope/state
  # How often each router's tables are saved.
  #checkpoint_every: 5m

  # A secret may be written as env:NAME or file:PATH. The service reads variables
  # from /etc/leakscope/environment, which only root need be able to read.
  # Any destination may choose its alerts by min_severity, events, and prefixes, ases
  # or groups. The templates are discord, mattermost, teams and telegram, or a file of
  # your own. To try all destinations, run: leakscope alerts test
  # Example: one destination of each kind, and the SMTP relay that mail needs.
  #destinations:
  #  - {name: pager, webhook: "https://pager.example.net/bgp", secret: "env:PAGER_SECRET"}
  #  - {name: chat, slack: "env:SLACK_URL"}
  #  - {name: oncall, pagerduty: "env:PAGERDUTY_KEY", min_severity: high, ases: [64496]}
  #  - {name: prometheus, alertmanager: "http://127.0.0.1:9093", headers: {Authorization: "env:AM_AUTH"}}
  #  - {name: siem, syslog: "tls://log.example.net:6514", facility: local0, min_severity: low}
  #  - {name: phone, webhook: "env:TELEGRAM_URL", template: telegram, chat_id: "-1001234", events: [hijack, prefix.*]}
  #  - {name: noc, mail: [noc@example.net]}
  #  - {name: files, directory: /var/lib/leakscope/reports}
  #smtp:
  #  server: mail.example.net:587
  #  from: leakscope@example.net
  #  username: leakscope
  #  password: env:SMTP_PASSWORD
  #  tls: starttls
  #  ca: /etc/leakscope/mail-ca.pem

  alerts:
    # Example: where alerts go. The default is every destination that is not a directory.
    #to: [pager, chat, oncall, prometheus, siem, phone]
    # Example: where the readers of alerts reach the console. The default is serve.http.listen.
    #console_url: https://bgp.example.net
    # The lowest severity that raises an alert: low, medium or high.
    #min_severity: medium
    # Alert only on incidents that involve a prefix or AS in detect.watch.
    #watched_only: false
    # How long an incident must stay over, or out of sight, before an alert says so.
    #end_after: 30s
    # Alert when a router has sent no BMP message for this long. 0 turns this off.
    #silent_after: 15m
    # The rate limit: this many alerts at once, and this many an hour. The rest are
    # listed in one digest message.
    #burst: 20
    #per_hour: 60
    # How long most peers must be without a watched prefix before an alert.
    #lost_after: 30s
    # Alert when a ROA, ASPA or prefix list of the watch list expires this soon. 0 turns this off.
    #expiring_within: 2h

  heartbeat:
    # Example: fetched while all is well, so that an outside monitor notices a dead or blind daemon.
    #url: env:HEARTBEAT_URL
    #interval: 1m

  # A report's kind may be an audit: roas, aspas, spl or network. Without as, it is of the watch list.
  # Example: a daily mail, a weekly file on one AS's hijacks, and a weekly audit of its ROAs.
  #reports:
  #  - {name: daily, cron: "0 7 * * *", timezone: Europe/London, to: [noc]}
  #  - {name: weekly, cron: "0 7 * * 1", format: markdown, kind: hijack, as: [64496], min_severity: high, to: [files]}
  #  - {name: roas, cron: "0 8 * * 1", kind: roas, as: [64496], to: [noc]}

validation:
  # current, or draft-07 for the superseded ASPA procedure.
  #aspa_procedure: current
  # Drop each payload of an export at the expiry time that the export gives it.
  #drop_expired: false
  # Example: local exceptions to the RPKI (RFC 8416).
  #slurm: [/etc/leakscope/slurm.json]
  # Example: the role of each BGP neighbour, and a VRF that holds Internet routes.
  #neighbors:
  #  - {as: 64501, role: provider}
  #  - {source: edge1, address: 192.0.2.9, role: rs, first_as_check: false}
  #  - {distinguisher: "64496:1", internet: true}
  # Example: exceptions to the checks. The first entry that applies wins.
  #policy:
  #  - {prefixes: [198.51.100.0/24], rov: valid}
  #  - {as: 64511, aspa: off, spl: off}

detect:
  # Example: your prefixes and ASes, and the DDoS scrubbing services that may announce them.
  #watch:
  #  prefixes:
  #    - {prefix: 203.0.113.0/24, origins: [64496], upstreams: [64501, 64502]}
  #  ases:
  #    - {as: 64496, upstreams: [64501, 64502]}
  #  scrubbers: [64510]
  # Example: a known case that should raise no alert.
  #ignore:
  #  - {kind: hijack, suspect: 64497, prefix: 198.51.100.0/24, until: 2030-01-01, reason: migration}
  #  - {prefix: 192.0.2.0/24, from: 2030-03-01T02:00:00Z, until: 2030-03-01T04:00:00Z, reason: maintenance}
  # Either list may also be in CSV files, named by watch_files and ignore_files.
  # Example: another weight for one kind of evidence.
  #weights: {rov_invalid: 6}
  # The lowest scores at which an incident is of medium and of high severity.
  #medium: 7
  #high: 12
  # An incident that has ended resumes if one of its routes returns within this time.
  #reopen: 6h
  # An incident that neither ROV, ASPA, OTC nor the watch list confirms ends after
  # this time, and its routes count as normal from then on.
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
  # The longest wait for one insert.
  #timeout: 1m
  # The longest that a row stays in memory before it is written.
  #flush_interval: 2s
  # While ClickHouse is unreachable, rows wait on disk in a spool of this size. When
  # it is full, leakscope stops reading routes.
  #spool_mib: 1024
  # Example: another directory for the spool.
  #spool_dir: /var/lib/leakscope/spool

# The built-in relying party, which runs if tal is set.
repository:
  # How often the RPKI is fetched and validated again.
  #refresh: 10m
  # Reject objects that break RFC 6487 in ways that otherwise get only a warning.
  #strict: false
  # Accept objects in superseded profiles.
  #legacy_profiles: false
  # The time allowed for fetching one repository, and for fetching all.
  #fetch_timeout: 10m
  #total_timeout: 30m
  # The least time between two fetches of one repository.
  #min_poll: 1m
  # Limits on a file, on a repository and on a chain of certificates.
  #max_object_size: 20MiB
  #max_unpacked_size: 8GiB
  #max_files: 3000000
  #max_objects: 20000000
  #max_depth: 32
  # The rsync program; "" uses RRDP alone.
  #rsync: rsync
  # Allow repositories at private and loopback addresses, as in a lab.
  #allow_private: false
  # Example: another cache directory, and more certificates to trust.
  #cache: /var/cache/leakscope/rpki
  #ca_file: /etc/leakscope/repositories.pem

# Downloads from RIS, RouteViews and the archives of RPKI and AS data.
archive:
  #parallel: 4
  #retries: 4
  #retry_wait: 1s
  #timeout: 1m
  # Example: another cache directory, and mirrors.
  #cache: /var/cache/leakscope/archive
  #ris_url: https://mirror.example.net/ris
  #routeviews_url: https://mirror.example.net/routeviews
  #rpki_url: https://mirror.example.net/rpki
  #caida_url: https://mirror.example.net/caida
  # The live services behind `leakscope watch`.
  #ris_live_url: wss://ris-live.ripe.net/v1/ws/
  #ripestat_url: https://stat.ripe.net
  #rpki_live_url: https://console.rpki-client.org/rpki.json

analyze:
  # What the sources that are read side by side must fit in. 0 is half of the machine's memory.
  #memory_mib: 0

console:
  # The address of "leakscope console". The daemon uses serve.http.listen.
  #listen: 127.0.0.1:8080
  #timeout: 15s
  # Allow an address other than loopback without a token. Set this only if something
  # else, such as a reverse proxy, controls access.
  #allow_unauthenticated: false
  # Let visitors acknowledge, dismiss and mute incidents. Off loopback this needs the token.
  #triage: false
  # Example: a token that every request must carry, and the console's host names.
  #token: env:CONSOLE_TOKEN
  #hosts: [bgp.example.net]
