package bzip2

import (
	"errors"
	"io"
	"math/bits"
)

const (
	streamMagic = 'B'<<16 | 'Z'<<8 | 'h'
	blockMagic  = 0x314159265359
	endMagic    = 0x177245385090

	levelSize    = 100_000
	maxBlockSize = 9 * levelSize
	maxCodes     = 6
)

var (
	errStreamMagic = errors.New("no bzip2 header")
	errBlockMagic  = errors.New("no block header")
	errRandomised  = errors.New("randomised block from before bzip2 0.9.5; decompress it with bzip2 first")
	errTables      = errors.New("invalid coding tables")
	errBlockSize   = errors.New("block is larger than its stream allows")
	errStreamCRC   = errors.New("stream fails its checksum")
)

// parser splits concatenated streams into blocks of symbols.
type parser struct {
	bits      bitReader
	blockSize int // 0 between streams
	streamCRC uint32
	selectors []uint8
	codes     [maxCodes]code
}

// next fills b up to its symbols. It returns io.EOF after the last stream.
func (p *parser) next(b *block) error {
	err := p.findBlock(b)
	if err == nil {
		err = p.readBlock(b)
	}
	// Past the end of the input the bits read as zeros, so any error that they
	// caused is reported as the cut.
	if cut := p.bits.overrun(); cut != nil {
		return &Error{p.bits.offset(), cut}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return &Error{b.offset, err}
	}
	return err
}

// findBlock reads through the next block's magic number.
func (p *parser) findBlock(b *block) error {
	for {
		b.offset = p.bits.offset()
		if p.blockSize == 0 {
			if b.offset > 0 && p.bits.atEnd() {
				return io.EOF
			}
			header := p.bits.read(32)
			level := int(header&0xff) - '0'
			if header>>8 != streamMagic || level < 1 || level > 9 {
				return errStreamMagic
			}
			p.blockSize, p.streamCRC = level*levelSize, 0
		}
		switch p.bits.read(48) {
		case blockMagic:
			return nil
		case endMagic:
			if uint32(p.bits.read(32)) != p.streamCRC {
				return errStreamCRC
			}
			p.bits.alignToByte()
			p.blockSize = 0
		default:
			return errBlockMagic
		}
	}
}

func (p *parser) readBlock(b *block) error {
	b.maxSize = p.blockSize
	b.crc = uint32(p.bits.read(32))
	p.streamCRC = bits.RotateLeft32(p.streamCRC, 1) ^ b.crc
	if p.bits.read(1) != 0 {
		return errRandomised
	}
	b.origin = uint32(p.bits.read(24))
	used := p.readAlphabet(&b.alphabet)
	codes := int(p.bits.read(3))
	if used == 0 || codes < 2 || codes > maxCodes || !p.readSelectors(codes) {
		return errTables
	}
	for i := range codes {
		if !p.readCode(&p.codes[i], used+2) {
			return errTables
		}
	}
	return p.readSymbols(b, uint16(used+1))
}

// readAlphabet lists the byte values that the block uses and counts them.
func (p *parser) readAlphabet(alphabet *[256]byte) (used int) {
	rows := p.bits.read(16)
	for row := range 16 {
		if rows&(0x8000>>row) == 0 {
			continue
		}
		columns := p.bits.read(16)
		for column := range 16 {
			if columns&(0x8000>>column) != 0 {
				alphabet[used] = byte(row<<4 | column)
				used++
			}
		}
	}
	return used
}

// readSelectors reads which code each group of symbols uses.
func (p *parser) readSelectors(codes int) (ok bool) {
	recent := [maxCodes]uint8{0, 1, 2, 3, 4, 5}
	p.selectors = p.selectors[:0]
	for range p.bits.read(15) {
		selector := recent[0]
		for i := 1; p.bits.read(1) == 1; i++ {
			if i == codes {
				return false
			}
			selector, recent[i] = recent[i], selector
		}
		recent[0] = selector
		p.selectors = append(p.selectors, selector)
	}
	return true
}

// readCode reads code lengths, each as steps up or down from the one before.
func (p *parser) readCode(c *code, symbols int) (ok bool) {
	var lengths [maxAlphabet]uint8
	length := int(p.bits.read(5))
	for i := 0; i < symbols; {
		switch {
		case length < 1 || length > maxCodeLen:
			return false
		case p.bits.read(1) == 0:
			lengths[i] = uint8(length)
			i++
		default:
			length += 1 - 2*int(p.bits.read(1))
		}
	}
	c.build(lengths[:symbols])
	return true
}

func (p *parser) readSymbols(b *block, end uint16) error {
	if room := min(len(p.selectors)*groupSize, b.maxSize+groupSize); cap(b.symbols) < room {
		b.symbols = make([]uint16, room+room/4)
	}
	total := 0
	for _, selector := range p.selectors {
		if total > b.maxSize {
			return errBlockSize
		}
		n, err := p.codes[selector].decodeGroup(&p.bits, (*[groupSize]uint16)(b.symbols[total:total+groupSize]), end)
		total += n
		if n < groupSize {
			b.symbols = b.symbols[:total]
			return err
		}
	}
	return errTables
}
