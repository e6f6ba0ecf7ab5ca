package main

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/rib"
)

// shortestGap is the silence that shows a file to be missing.
const shortestGap = 4 * time.Minute

// scan visits the updates of a file or folder in order of time.
func scan(ctx context.Context, routes string, visit func(*rib.Update)) error {
	paths, err := ingest.Expand([]string{routes})
	if err != nil {
		return err
	}
	inputs, err := ingest.Probe(ctx, paths)
	if err != nil {
		return err
	}
	updates := ingest.Merge(ctx, inputs, ingest.Options{})
	defer updates.Close()
	for {
		u, _, err := updates.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		visit(u)
	}
}

// survey returns the stretches of time that routes cover, each with all the ASes that feed them.
func survey(ctx context.Context, routes string) (stretches []detect.Coverage, err error) {
	var ipv4, ipv6 []rib.ASN
	err = scan(ctx, routes, func(u *rib.Update) {
		if len(stretches) == 0 || u.Time.Sub(stretches[len(stretches)-1].To) >= shortestGap {
			stretches = append(stretches, detect.Coverage{From: u.Time})
		}
		if last := &stretches[len(stretches)-1]; u.Time.After(last.To) {
			last.To = u.Time
		}
		if len(u.Announced) == 0 {
			return
		}
		feeding := &ipv6
		if u.Announced[0].Prefix.Addr().Is4() {
			feeding = &ipv4
		}
		if at, known := slices.BinarySearch(*feeding, u.Peer.AS); !known {
			*feeding = slices.Insert(*feeding, at, u.Peer.AS)
		}
	})
	for i := range stretches {
		stretches[i].IPv4, stretches[i].IPv6 = ipv4, ipv6
	}
	return stretches, err
}
