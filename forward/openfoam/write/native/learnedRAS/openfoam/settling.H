// Decides when a steady run has settled. Residuals cannot: they are relative to terms that may
// all but vanish, and say nothing of how slowly the last error decays.

#ifndef learned_settling_H
#define learned_settling_H

#include "volFields.H"

namespace Foam
{

class settling
{
    static constexpr label interval_ = 20;  // iterations between checks
    static constexpr scalar tiny_ = 1e-30;

    const scalar tolerance_;
    label iteration_ = 0;
    label passes_ = 0;
    scalar lastChange_ = 0;
    vectorField oldU_;
    scalarField oldQ_;

    // A root mean square over the cells, of U relative to its own and of a tenth of ln q.
    scalar change(const vectorField& U, const scalarField& q) const
    {
        scalar moved = 0;
        scalar size = tiny_;
        scalar grown = 0;
        forAll(U, i)
        {
            moved += magSqr(U[i] - oldU_[i]);
            size += magSqr(U[i]);
            grown += sqr(0.2*(q[i] - oldQ_[i])/(q[i] + oldQ_[i] + tiny_));
        }
        const auto total = [](scalar value) { return returnReduce(value, sumOp<scalar>()); };
        return sqrt(total(moved)/total(size) + total(grown)/total(U.size()));
    }

public:
    // A tolerance of zero never stops the run.
    explicit settling(scalar tolerance) : tolerance_(tolerance) {}

    // Call once an iteration, with the first turbulence variable as q.
    bool settled(const vectorField& U, const scalarField& q)
    {
        if (tolerance_ <= 0 || iteration_++ % interval_) return false;
        if (iteration_ > 1)
        {
            // What remains if the changes go on shrinking at their present rate.
            const scalar now = change(U, q);
            const scalar remaining = now/max(1 - now/(lastChange_ + tiny_), scalar(0.01));
            Info<< "learnedRAS: estimated distance from the steady state " << remaining << endl;
            passes_ = remaining < tolerance_ ? passes_ + 1 : 0;
            lastChange_ = now;
        }
        oldU_ = U;
        oldQ_ = q;
        return passes_ >= 2;
    }
};

}

#endif
