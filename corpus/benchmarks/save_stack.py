"""Saves an NPY's slices in other formats, and prints the files' names."""

import sys
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import tifffile
from astropy.io import fits


def save_dicom(path: Path, stack: np.ndarray) -> None:
    meta = pydicom.dataset.FileMetaDataset()
    meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    scan = pydicom.dataset.FileDataset(str(path), {}, file_meta=meta, preamble=bytes(128))
    scan.NumberOfFrames, scan.Rows, scan.Columns = stack.shape
    scan.SamplesPerPixel, scan.PhotometricInterpretation = 1, "MONOCHROME2"
    scan.BitsAllocated, scan.BitsStored, scan.HighBit, scan.PixelRepresentation = 16, 16, 15, 0
    scan.PixelData = stack.tobytes()
    scan.is_implicit_VR = False
    scan.save_as(path)


def main(source: Path) -> None:
    stack = np.load(source)
    tiff, dicom, nifti, cube = (source.with_suffix(end) for end in (".tif", ".dcm", ".nii", ".fits"))
    tifffile.imwrite(tiff, stack)
    save_dicom(dicom, stack)
    nibabel.save(nibabel.Nifti1Image(stack.T, np.eye(4)), nifti)
    fits.writeto(cube, stack)
    print(tiff, dicom, nifti, cube, sep="\n")


main(Path(sys.argv[1]))
