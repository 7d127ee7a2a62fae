using System.Text.Json;
using Marginalia.Inference.FactorGraphs;
using Marginalia.Numerics;

namespace Marginalia.Models.FactorGraphs;

/// <summary>Reads one terminal's weights: nested lists, a constant, a patterned table of <c>fggs</c>, or a CP form.</summary>
internal sealed class FactorReader(LocatedJson json, string name)
{
    public FggFactor Read(JsonElement factor, int[] shape)
    {
        switch (json.Text(json.Required(factor, "function")))
        {
            case "finite":
                JsonElement weights = json.Required(factor, "weights");
                return FggFactor.Of(
                    shape, null, [weights.ValueKind == JsonValueKind.Object
                        ? ReadPatterned(weights, shape)
                        : ReadNested(weights, shape)]);
            case "constant":
                return FggFactor.Of(shape, null, [Filled(shape, Weight(json.Required(factor, "weight")))]);
            case "cp":
                JsonElement[] modes = [.. json.Items(json.Required(factor, "modes"))];
                int rank = modes.Length > 0 && modes.Length == shape.Length ? json.Items(modes[0]).Count() : 0;
                return rank > 0
                    ? FggFactor.Of(shape, rank, [.. modes.Zip(shape, (mode, size) => ReadNested(mode, [rank, size]))])
                    : throw new InputException(
                        Invariant($"'{name}' has {shape.Length} nodes. Give \"modes\" a matrix for each."));
            case var other:
                throw new InputException($"The function '{other}' is not known. Give finite, constant or cp.");
        }
    }

    private double Weight(JsonElement value) => value.ValueKind == JsonValueKind.Number && FggFactor.IsWeight(value.GetDouble())
        ? value.GetDouble()
        : throw json.Error(value, $"In '{name}', {FggFactor.NoWeight(LocatedJson.Quote(value))}");

    private double[] Filled(int[] shape, double weight)
    {
        double entries = shape.Aggregate(1.0, (product, size) => product * size);
        MemoryLimit.Require(MemoryDemand.Doubles(entries, 1, 2), $"The factor '{name}'", "Use smaller domains, or a CP form.");
        return [.. Enumerable.Repeat(weight, (int)entries)];
    }

    private double[] ReadNested(JsonElement weights, int[] shape)
    {
        List<double> numbers = [];
        void Append(JsonElement value, int axis)
        {
            if (axis == shape.Length)
            {
                numbers.Add(Weight(value));
                return;
            }

            if (value.ValueKind != JsonValueKind.Array || value.GetArrayLength() != shape[axis])
            {
                throw json.Error(value, $"The weights of '{name}' must have the shape [{string.Join(", ", shape)}]. "
                    + Invariant($"Give a list of {shape[axis]} entries in place of {LocatedJson.Quote(value)}."));
            }

            foreach (JsonElement item in value.EnumerateArray())
            {
                Append(item, axis + 1);
            }
        }

        Append(weights, axis: 0);
        return [.. numbers];
    }

    // "physical" holds numbers, "expand" repeats them along new leading axes, "vaxes" says where in the table each lands, and
    // all other entries are "default".
    private double[] ReadPatterned(JsonElement pattern, int[] shape)
    {
        JsonElement physical = json.Required(pattern, "physical");
        List<int> stored = [];
        for (JsonElement list = physical; list.ValueKind == JsonValueKind.Array && list.GetArrayLength() > 0; list = list[0])
        {
            stored.Add(list.GetArrayLength());
        }

        double[] numbers = ReadNested(physical, [.. stored]);
        int[] sizes = [.. json.Items(json.Optional(pattern, "expand")).Select(json.Count), .. stored];
        int[] places = [.. Enumerable.Range(0, sizes.Length)];
        Axis[] axes = json.Optional(pattern, "vaxes") is { } given
            ? [.. json.Items(given).Select(axis => ReadAxis(axis, sizes))]
            : [.. places.Select(place => new Axis(sizes[place], values => values[place]))];
        double[] table = Filled(shape, json.Optional(pattern, "default") is { } rest ? Weight(rest) : 0);
        double entries = GraphShape.Entries(sizes, places);
        if (entries > table.Length || !axes.Select(axis => axis.Size).SequenceEqual(shape.Select(size => (double)size)))
        {
            throw json.Error(
                pattern, $"The pattern of '{name}' does not fit the shape [{string.Join(", ", shape)}]. Correct its axes.");
        }

        Axis whole = Product(axes);
        int[] values = new int[sizes.Length];
        for (int entry = 0; entry < entries; entry++)
        {
            GraphShape.Assign(sizes, places, entry, values);
            table[whole.Index(values)] = numbers[entry % numbers.Length];
        }

        return table;
    }

    private Axis ReadAxis(JsonElement axis, int[] sizes)
    {
        if (axis.ValueKind == JsonValueKind.Array)
        {
            return Product([.. axis.EnumerateArray().Select(part => ReadAxis(part, sizes))]);
        }

        if (axis.ValueKind == JsonValueKind.Object)
        {
            int before = json.Count(json.Required(axis, "before"));
            Axis term = ReadAxis(json.Required(axis, "term"), sizes);
            return new Axis(before + term.Size + json.Count(json.Required(axis, "after")), values => before + term.Index(values));
        }

        int place = json.Count(axis);
        return place < sizes.Length
            ? new Axis(sizes[place], values => values[place])
            : throw json.Error(axis, Invariant($"The pattern of '{name}' has no physical axis {place}. Number them from 0."));
    }

    private static Axis Product(Axis[] parts) => new(
        parts.Aggregate(1.0, (size, part) => size * part.Size),
        values => parts.Aggregate(0, (index, part) => (index * (int)part.Size) + part.Index(values)));

    /// <summary>An axis of the table, and the place on it that values of the physical axes select.</summary>
    private sealed record Axis(double Size, Func<int[], int> Index);
}
