package shape

import (
	"math"
	"math/rand/v2"
)

// A pooler is a PersLay layer: it turns a multiset of points in the unit cube
// into a fixed number of features, whatever their order. It holds no parameters,
// only the scratch space of one goroutine.
type pooler interface {
	size() (parameters, features int)
	initialise(parameters []float64, random *rand.Rand)
	forward(parameters, points, features []float64)
	// backward adds to gradient the derivative of a loss by the parameters, given
	// its derivative by the features of the last call to forward.
	backward(parameters, points, byFeature, gradient []float64)
}

// maxPooler is the thesis's max layer. Each channel gives a point p the value
//
//	k·|p₁ − p₂| · (λ·p + γ·maxpool + β)
//
// where maxpool is the largest of each coordinate over all points. Its features
// are its largest values in order, padded with zeros.
//
// The thesis sums over the points before it sorts, which would leave a handful
// of moments of the diagram. This keeps the top values, as its first experiment does.
//
// The parameters are k, and then λ, γ and β of each channel.
type maxPooler struct {
	dimension, channels, keep int

	maxpool []float64
	chosen  []int // by feature: the point that gave it, or -1
}

func newMaxPooler(dimension, channels, keep int) *maxPooler {
	return &maxPooler{dimension, channels, keep, make([]float64, dimension), make([]int, channels*keep)}
}

func (l *maxPooler) size() (parameters, features int) {
	return 1 + l.channels*(2*l.dimension+1), l.channels * l.keep
}

func (l *maxPooler) initialise(parameters []float64, random *rand.Rand) {
	for i := range parameters {
		parameters[i] = random.NormFloat64()
	}
	parameters[0] = 1
	for c := range l.channels {
		// Start with each channel's boundary, where its value changes sign,
		// through the part of the cube where most points lie.
		lambda, gamma, beta := l.channel(parameters, c)
		clear(gamma)
		*beta = 0
		for _, x := range lambda {
			*beta -= 0.3 * x
		}
	}
}

func (l *maxPooler) channel(parameters []float64, c int) (lambda, gamma []float64, beta *float64) {
	m := l.dimension
	p := parameters[1+c*(2*m+1):]
	return p[:m], p[m : 2*m], &p[2*m]
}

func (l *maxPooler) forward(parameters, points, features []float64) {
	m := l.dimension
	clear(l.maxpool)
	for p := points; len(p) > 0; p = p[m:] {
		for j := range m {
			l.maxpool[j] = max(l.maxpool[j], p[j])
		}
	}
	for c := range l.channels {
		lambda, gamma, beta := l.channel(parameters, c)
		offset := dot(gamma, l.maxpool) + *beta
		top, chosen := features[c*l.keep:][:l.keep], l.chosen[c*l.keep:][:l.keep]
		for i := range top {
			top[i], chosen[i] = 0, -1
		}
		for start := 0; start < len(points); start += m {
			p := points[start : start+m]
			value := parameters[0] * math.Abs(p[0]-p[1]) * (dot(lambda, p) + offset)
			i := len(top) - 1
			if value <= top[i] {
				continue
			}
			for ; i > 0 && top[i-1] < value; i-- {
				top[i], chosen[i] = top[i-1], chosen[i-1]
			}
			top[i], chosen[i] = value, start
		}
	}
}

func (l *maxPooler) backward(parameters, points, byFeature, gradient []float64) {
	for c := range l.channels {
		lambda, gamma, beta := l.channel(parameters, c)
		byLambda, byGamma, byBeta := l.channel(gradient, c)
		offset, byOffset := dot(gamma, l.maxpool)+*beta, 0.0
		for f := c * l.keep; f < (c+1)*l.keep && l.chosen[f] >= 0; f++ {
			p := points[l.chosen[f]:][:l.dimension]
			g := byFeature[f] * math.Abs(p[0]-p[1])
			gradient[0] += g * (dot(lambda, p) + offset)
			addScaled(byLambda, g*parameters[0], p)
			byOffset += g * parameters[0]
		}
		addScaled(byGamma, byOffset, l.maxpool)
		*byBeta += byOffset
	}
}

// imagePooler is the thesis's image layer. It divides the unit square into
// side×side cells. Each point has the weight of its cell, and adds a Gaussian of
// that height to the centres of all cells, which are the features.
//
// With more than one plane there are as many images, and a third coordinate says
// which one a point belongs to.
//
// The parameters are log σ, in cells, and then the weights.
type imagePooler struct {
	side, planes int

	bells   []bell    // two for each point
	samples []float64 // what the bells' slices point into
}

// A bell is a Gaussian along one axis, sampled at the centres of nearby cells.
type bell struct {
	first, cell int // the first cell sampled, and the one that holds the peak
	values      []float64
	slopes      []float64 // derivatives of the values by log σ
}

// bellReach is the distance in σ beyond which a Gaussian is taken as 0.
const bellReach = 3.5

func (l *imagePooler) size() (parameters, features int) {
	cells := l.planes * l.side * l.side
	return 1 + cells, cells
}

func (l *imagePooler) initialise(parameters []float64, _ *rand.Rand) {
	for i := range parameters {
		parameters[i] = 1
	}
	parameters[0] = 0 // σ is one cell
}

func (l *imagePooler) sample(x, sigma float64) bell {
	x *= float64(l.side)
	b := bell{first: int(max(math.Ceil(x-0.5-bellReach*sigma), 0)), cell: min(int(x), l.side-1)}
	n := max(int(min(x+0.5+bellReach*sigma, float64(l.side)))-b.first, 0)
	if len(l.samples)+2*n > cap(l.samples) {
		l.samples = make([]float64, 0, 2*(cap(l.samples)+n))
	}
	room := l.samples[len(l.samples):][:2*n]
	l.samples = l.samples[:len(l.samples)+2*n]
	b.values, b.slopes = room[:n], room[n:]
	for i := range n {
		z := (float64(b.first+i) + 0.5 - x) / sigma
		b.values[i] = math.Exp(-z * z / 2)
		b.slopes[i] = z * z * b.values[i]
	}
	return b
}

func (l *imagePooler) forward(parameters, points, features []float64) {
	sigma, weights := math.Exp(parameters[0]), parameters[1:]
	clear(features)
	l.bells, l.samples = l.bells[:0], l.samples[:0]
	for p := points; len(p) > 0; p = p[2:] {
		x, y := l.sample(p[0], sigma), l.sample(p[1], sigma)
		if l.planes > 1 {
			rows := int(p[2]) * l.side // of the planes before its own
			x.first, x.cell, p = x.first+rows, x.cell+rows, p[1:]
		}
		l.bells = append(l.bells, x, y)
		weight := weights[x.cell*l.side+y.cell]
		for i, v := range x.values {
			addScaled(features[(x.first+i)*l.side+y.first:], weight*v, y.values)
		}
	}
}

func (l *imagePooler) backward(parameters, _, byFeature, gradient []float64) {
	for b := l.bells; len(b) > 0; b = b[2:] {
		x, y := &b[0], &b[1]
		var byWeight, bySigma float64
		for i, v := range x.values {
			row := byFeature[(x.first+i)*l.side+y.first:]
			sum := dot(y.values, row)
			byWeight += v * sum
			bySigma += x.slopes[i]*sum + v*dot(y.slopes, row)
		}
		weight := 1 + x.cell*l.side + y.cell
		gradient[weight] += byWeight
		gradient[0] += parameters[weight] * bySigma
	}
}

// dot and addScaled take their length from x. Unlike gonum's, they are inlined,
// which matters for vectors of two to ten elements.
func dot(x, y []float64) (sum float64) {
	y = y[:len(x)]
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

func addScaled[F float32 | float64](dst []F, factor F, x []F) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] += factor * v
	}
}
