import ij.CompositeImage;
import ij.IJ;
import ij.ImagePlus;
import ij.measure.Calibration;
import ij.process.ImageProcessor;
import java.io.File;

/** Prints what ImageJ shows for each file of a folder: sizes, display range, last label, values. */
public class Look {
    public static void main(String[] arguments) {
        for (File file : new File(arguments[0]).listFiles()) {
            ImagePlus image = IJ.openImage(file.getPath());
            if (image != null) System.out.println("seen|" + file.getName() + "|" + describe(image));
        }
        System.exit(0);
    }

    static String describe(ImagePlus image) {
        Calibration calibration = image.getCalibration();
        int colours = image.getBitDepth() == 24 ? 3 : 1;
        StringBuilder values = new StringBuilder();
        for (int slice = 1; slice <= image.getStackSize(); slice++) {
            ImageProcessor plane = image.getStack().getProcessor(slice);
            for (int colour = colours - 1; colour >= 0; colour--) {
                for (int at = 0; at < plane.getPixelCount(); at++) {
                    double raw = colours == 3 ? plane.get(at) >> 8 * colour & 255 : plane.getf(at);
                    values.append(" ").append(calibration.getCValue(raw));
                }
            }
        }
        double low = image.getDisplayRangeMin(), high = image.getDisplayRangeMax();
        if (image.isComposite()) {
            low = ((CompositeImage) image).getChannelLut(image.getNChannels()).min;
            high = ((CompositeImage) image).getChannelLut(image.getNChannels()).max;
        }
        return String.join("|",
            image.getNChannels() * colours + " " + image.getNSlices() + " " + image.getNFrames(),
            calibration.getCValue(low) + " " + calibration.getCValue(high),
            String.valueOf(image.getStack().getSliceLabel(image.getStackSize())).replace("\n", " "),
            values);
    }
}
