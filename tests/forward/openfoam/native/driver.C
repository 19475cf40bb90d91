// Evaluates the native model's arithmetic without OpenFOAM, a point for each line of input.
//     driver closure|transport DICTIONARY

#include "../../../../forward/openfoam/write/native/learnedRAS/closure/closure.H"
#include "../../../../forward/openfoam/write/native/learnedRAS/transport/transport.H"

#include <cctype>
#include <fstream>
#include <iostream>
#include <sstream>

using namespace learned;

// The entries outside any braces, and those inside.
void readDictionary(const char* path, Entries& top, Entries& nested)
{
    std::ifstream file(path);
    std::string text;
    for (std::string line; std::getline(file, line);)
    {
        for (const char c : line.substr(0, line.find("//")) + " ")
        {
            text += c == '(' || c == ')' ? " " : c == ';' ? " ; " : std::string(1, c);
        }
    }
    std::istringstream tokens(text);
    Entries* target = &top;
    std::string key;
    Entries::Value value;
    for (std::string token; tokens >> token;)
    {
        if (token == ";") target->set(key, value);
        if (token == "{" || token == "}") target = token == "{" ? &nested : &top;
        if (token == ";" || token == "{" || token == "}") { key.clear(); value = {}; }
        else if (key.empty()) key = token;
        else if (std::isalpha(token[0]) || token[0] == '_') value.words.push_back(token);
        else value.numbers.push_back(std::stod(token));
    }
}

std::istream& operator>>(std::istream& in, Matrix& m)
{
    for (double& component : m.c) in >> component;
    return in;
}

void put(double value) { std::cout << value << ' '; }

void evaluate(const Closure& closure)
{
    std::vector<Features> points;
    for (Features f; std::cin >> f.strain >> f.rotation >> f.reynolds >> f.wallProximity >> f.damping;)
    {
        points.push_back(f);
    }
    Coefficients answers[block];
    for (int n = 0; n < int(points.size()); ++n)
    {
        if (n % block == 0) closure(&points[n], std::min(block, int(points.size()) - n), answers);
        const Features& f = points[n];
        const Coefficients& c = answers[n % block];
        for (int i = 0; i < closure.bases(); ++i) put(c.g[i]);
        put(c.production);
        put(c.destruction);
        for (const double value : nonlinearAnisotropy(c.g, closure.bases(), f).c) put(value);
        for (const double value : closure.inputs(f)) put(value);
        std::cout << '\n';
    }
}

void evaluate(const Transport& model)
{
    Point p;
    Drive d;
    while
    (
        std::cin >> p.nu >> p.y >> p.first >> p.last >> p.gradU >> d.nut >> d.G >> d.production
            >> d.destruction >> d.alignment >> d.rootSlope >> d.curvature
    )
    {
        const Scales s = model.scales(p);
        d.GbyNu = d.G/s.nut;
        d.blending = model.blending(p, d.alignment);
        for (const double value : {s.k, s.time, s.nut}) put(value);
        for (int i = 0; i < int(model.variables.size()); ++i)
        {
            put(model.diffusivity(i, p, d));
            put(model.source(i, p, d).gain);
            put(model.source(i, p, d).rate*(i ? p.last : p.first));
        }
        std::cout << '\n';
    }
}

int main(int, char** arguments)
{
    Entries top, nested;
    readDictionary(arguments[2], top, nested);
    std::cout.precision(17);
    if (std::string(arguments[1]) == "closure") evaluate(*Closure::create(top));
    else evaluate(*Transport::create(top.word("transport"), nested));
}
