using Marginalia.Data;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Learning.Search;

/// <summary>New components, as shares of the items and of the old components.</summary>
/// <param name="Shares">items × new components.</param>
/// <param name="Map">old × new: how each old component's mass is shared out.</param>
/// <param name="Divided">The divisions that it was made from, each with the new components that are its parts.</param>
internal sealed record Regrouping(Matrix<double> Shares, Matrix<double> Map, (Division Division, int[] Parts)[] Divided)
{
    public int Components => Map.Columns;

    /// <summary>For each new component, an old one that it comes from.</summary>
    public int[] Origins =>
        [.. Enumerable.Range(0, Components).Select(part => Enumerable.Range(0, Map.Rows).MaxBy(old => Map[old, part]))];

    /// <summary>Each division's first part takes its parent's place, and the others come last.</summary>
    public static Regrouping Divide(Membership old, params Division[] divisions)
    {
        int components = old.Components + divisions.Sum(division => division.Weights.Columns - 1);
        Matrix<double> shares = ItemBatch.NewRows(old.Shares.Rows, components);
        Matrix<double> map = Matrix.Of(old.Components, components, (from, to) => from == to ? 1 : 0);
        old.Shares.CopyTo(shares.SliceColumns(0, old.Components));
        List<(Division, int[])> divided = [];
        int next = old.Components;
        foreach (Division division in divisions)
        {
            int[] parts = [division.Component, .. Enumerable.Range(next, division.Weights.Columns - 1)];
            double[] masses = new double[parts.Length];
            division.Weights.AddRowsTo(masses);
            shares.SliceColumns(division.Component, 1).Clear();
            foreach ((int part, int component) in parts.Index())
            {
                map[division.Component, component] = (masses[part] + 1e-12) / (masses.Sum() + 1e-12);
                for (int place = 0; place < division.Items.Length; place++)
                {
                    shares[division.Items[place], component] = division.Weights[place, part];
                }
            }

            divided.Add((division, parts));
            next += parts.Length - 1;
        }

        return new(shares, map, [.. divided]);
    }

    public static Regrouping Merge(Membership old, int kept, int gone)
    {
        int PlaceOf(int component) => component == gone ? PlaceOf(kept) : component > gone ? component - 1 : component;
        int[] places = [.. Enumerable.Range(0, old.Components).Select(PlaceOf)];
        Matrix<double> shares = ItemBatch.NewRows(old.Shares.Rows, old.Components - 1);
        for (int item = 0; item < shares.Rows; item++)
        {
            ReadOnlySpan<double> before = old.Shares[item];
            Span<double> after = shares[item];
            for (int component = 0; component < places.Length; component++)
            {
                after[places[component]] += before[component];
            }
        }

        return new(shares, Matrix.Of(places.Length, shares.Columns, (from, to) => places[from] == to ? 1 : 0), []);
    }

    /// <summary>How often each new component follows each, given that table for the old ones.</summary>
    public Matrix<double> Moves(Matrix<double> old)
    {
        if (Divided.Any(cut => cut.Division.Pairs.IsEmpty))
        {
            return Small.Product(Shares.SliceRows(0, Shares.Rows - 1).Transposed, Shares.SliceRows(1, Shares.Rows - 1));
        }

        Matrix<double> moves = Matrix.Zeros<double>(Components, Components);
        (int Old, int New)[] links =
        [
            .. from source in Enumerable.Range(0, Map.Rows)
               from target in Enumerable.Range(0, Components)
               where Map[source, target] > 0
               select (source, target),
        ];
        foreach ((int Old, int New) from in links)
        {
            foreach ((int Old, int New) to in links)
            {
                moves[from.New, to.New] += old[from.Old, to.Old] * Map[from.Old, from.New] * Map[to.Old, to.New];
            }
        }

        foreach ((Division division, int[] parts) in Divided)
        {
            foreach ((int row, int from) in parts.Index())
            {
                foreach ((int column, int to) in parts.Index())
                {
                    moves[from, to] = old[division.Component, division.Component] * division.Pairs[row, column];
                }
            }
        }

        return moves;
    }
}
