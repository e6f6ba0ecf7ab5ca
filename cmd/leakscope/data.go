package main

import (
	"context"
	"errors"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
	"github.com/leakscope/leakscope/rpki/validate"
)

// contextFiles returns the files of RPKI and AS data that the configuration names.
func (a *app) contextFiles() contextdata.Files {
	files := a.cfg.ContextFiles(func(message string) { a.log.Warn(message) })
	files.Log = a.fileLog
	files.OnFault = func() { a.faultyData.Store(true) }
	return files
}

// openData opens those files, to judge routes with. With --tal, the RPKI data comes
// from the relying party. earlier, which may be nil, is called once routes are read.
func (a *app) openData(ctx context.Context, relyingParty validate.Config, earlier func(time.Time) *rpki.Snapshot) (contextdata.Timelines, error) {
	if len(a.cfg.TAL) > 0 && len(a.cfg.Exports()) > 0 {
		return nil, usageErrorf("give RPKI data by --rpki or by --tal, not both; 'leakscope rpki validate' writes a file for --rpki")
	}
	files := a.contextFiles()
	files.EarlierRPKI = earlier
	data, err := files.OpenAhead()
	if err != nil {
		return nil, err
	}
	if len(a.cfg.TAL) > 0 {
		snapshot, err := a.runRelyingParty(ctx, relyingParty)
		if err != nil {
			return nil, err
		}
		data[contextdata.RPKI.Kind] = files.ValidatedRPKI(snapshot)
	}
	data.WarnAboutRPKI(files.Warn)
	return data, nil
}

// earlierRPKI returns the function for [contextdata.Files.EarlierRPKI]. *s may be
// set later. With --replace, what earlier runs used does not count.
func (a *app) earlierRPKI(ctx context.Context, s **store.Store, replace bool) func(time.Time) *rpki.Snapshot {
	if replace {
		return nil
	}
	return func(t time.Time) *rpki.Snapshot {
		snapshot, err := contextdata.NewStored(*s, a.cfg.Dataset).EarlierRPKI(ctx, t)
		if err != nil && ctx.Err() == nil {
			a.log.Warn("cannot compare the RPKI data with that of earlier runs, so a gap may go unnoticed: " + err.Error())
		}
		return snapshot
	}
}

// runRelyingParty fetches and validates the RPKI once, and applies the SLURM files.
func (a *app) runRelyingParty(ctx context.Context, cfg validate.Config) (*rpki.Snapshot, error) {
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
	return rpki.NewSnapshot(slurm.Apply(result.Payloads)), nil
}

var errIncompleteRPKI = errors.New("a trust anchor yielded no RPKI data, so every route that it covers would wrongly be not found; try again, or leave out its TAL")
