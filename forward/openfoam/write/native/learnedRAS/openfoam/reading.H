// From OpenFOAM's dictionaries and fields to the plain values that the arithmetic takes.

#ifndef learned_reading_H
#define learned_reading_H

#include "../transport/transport.H"

#include "volFields.H"

namespace Foam
{

// Sub-dictionaries and dimensions are passed over.
inline learned::Entries entriesOf(const dictionary& dict, learned::Entries entries = {})
{
    for (const word& key : dict.toc())
    {
        if (dict.isDict(key)) continue;
        learned::Entries::Value value;
        const tokenList& tokens = dict.lookup(key);
        for (const token& item : tokens)
        {
            if (item.isNumber()) value.numbers.push_back(item.number());
            else if (item.isWord()) value.words.push_back(item.wordToken());
            else if (item == token::END_SQR) value = {};
        }
        entries.set(key, value);
    }
    return entries;
}

// A place is a patch, or the cells.
const label theCells = -1;

template<class Type>
const Field<Type>& on(label place, const GeometricField<Type, fvPatchField, volMesh>& field)
{
    if (place == theCells) return field.primitiveField();
    return field.boundaryField()[place];
}

template<class Type>
Field<Type>& into(label place, GeometricField<Type, fvPatchField, volMesh>& field)
{
    if (place == theCells) return field.primitiveFieldRef();
    return field.boundaryFieldRef()[place];
}

// The flow, point by point, in one place.
struct flowPoints
{
    const scalarField& nu;
    const scalarField& y;
    const scalarField& first;
    const scalarField& last;
    const tensorField& gradU;

    learned::Point operator[](label i) const
    {
        // Variables vanish at resolved walls, where their ratios and roots must stay finite.
        const scalar least = 1e-20;
        learned::Point point{nu[i], max(y[i], least), max(first[i], least), max(last[i], least), {}};
        for (direction c = 0; c < tensor::nComponents; ++c) point.gradU.c[c] = gradU[i][c];
        return point;
    }
};

}

#endif
