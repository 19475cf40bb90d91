// Pope's (1975) basis tensors, and the invariants of the strain and rotation rates.

#ifndef learned_pope_H
#define learned_pope_H

#include "closure.H"

namespace learned
{

const int basisDegrees[maxBases] = {1, 2, 2, 2, 3, 3, 4, 4, 4, 5};

// T_(i + 1)
inline Matrix basis(int i, const Matrix& S, const Matrix& W)
{
    switch (i)
    {
        case 0: return S;
        case 1: return 2*symmetricPart(S*W);  // S W - W S
        case 2: return deviatoric(S*S);
        case 3: return deviatoric(W*W);
        case 4: return W*S*S - S*S*W;
        case 5: return deviatoric(W*W*S + S*W*W);
        case 6: return W*S*W*W - W*W*S*W;
        case 7: return S*W*S*S - S*S*W*S;
        case 8: return deviatoric(W*W*S*S + S*S*W*W);
        default: return W*S*S*W*W - W*W*S*S*W;
    }
}

inline double theta1(const Features& f) { return inner(f.strain, f.strain); }

inline double theta2(const Features& f) { return -inner(f.rotation, f.rotation); }

inline double theta3(const Features& f) { return inner(f.strain*f.strain, f.strain); }

inline double theta4(const Features& f) { return inner(f.rotation*f.rotation, f.strain); }

inline double theta5(const Features& f) { return inner(f.rotation*f.rotation, f.strain*f.strain); }

// The square of the whole velocity gradient.
inline double squaredRate(const Features& f) { return theta1(f) - theta2(f); }

}

#endif
