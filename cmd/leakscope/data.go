package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
	"github.com/leakscope/leakscope/rpki/validate"
	"github.com/leakscope/leakscope/verify/asrel"
)

// openData opens the RPKI and AS data that the configuration names.
func (a *app) openData(ctx context.Context, relyingParty validate.Config) (analyze.Data, error) {
	graphs, errGraphs := asrel.OpenGraphTimeline(a.cfg.ASRel)
	orgs, errOrgs := asrel.OpenOrgsTimeline(a.cfg.AS2Org)
	names, errNames := asrel.OpenNamesTimeline(a.cfg.ASNames)
	data := analyze.Data{Graph: graphs.At, Orgs: orgs.At, Names: names.At}
	err := cmp.Or(errGraphs, errOrgs, errNames)
	switch {
	case err != nil:
	case len(a.cfg.TAL) > 0 && len(a.cfg.RPKI) > 0:
		err = usageErrorf("give RPKI data by --rpki or by --tal, not both; 'leakscope rpki validate' writes a file for --rpki")
	case len(a.cfg.TAL) > 0:
		data.RPKI, err = a.validated(ctx, relyingParty)
	default:
		var exports *export.Timeline
		exports, err = a.cfg.OpenRPKI(func(message string) { a.log.Warn(message) })
		data.RPKI = exports.At
	}
	return data, err
}

// validated runs the relying party once. Its result holds for all times.
func (a *app) validated(ctx context.Context, cfg validate.Config) (analyze.Dated[*rpki.Snapshot], error) {
	slurm, err := export.ReadSLURM(a.cfg.Validation.SLURM...)
	if err != nil {
		return nil, err
	}
	result, err := validate.Run(ctx, a.cfg.TAL, cfg)
	if err != nil {
		return nil, adviseAt(err, cfg)
	}
	result.Log(a.log)
	if !result.Complete() {
		return nil, errIncompleteRPKI
	}
	snapshot := rpki.NewSnapshot(slurm.Apply(result.Payloads))
	return func(time.Time) (*rpki.Snapshot, time.Time, error) { return snapshot, time.Time{}, nil }, nil
}

var errIncompleteRPKI = errors.New("a trust anchor gave nothing, so all its routes would pass for not found; try again, or leave out its TAL")
