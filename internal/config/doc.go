// Package config holds every setting and loads them from flags, LEAKSCOPE_*
// variables and a file, in that order of precedence, over the defaults.
//
// Each section has a file with its type, its defaults and its checks. To add a
// setting, add a field there and a line to packaging/leakscope.yaml. Its key is
// the field's mapstructure tag, or else its name in snake case, and the name of
// its variable follows from that: the field Serve.BMP.MaxPeers has the key
// serve.bmp.max_peers and the variable LEAKSCOPE_SERVE_BMP_MAX_PEERS.
//
// The keys of context data, such as rpki and as_rel, have no fields. They come
// from the registry in package contextdata.
package config
